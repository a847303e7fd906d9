config_file: calving_front.yaml
