config_file: outlets.yaml
