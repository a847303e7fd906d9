config_file: sermeq.yaml
