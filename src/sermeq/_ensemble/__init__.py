"""Many runs of one network, or of a traced folder, over what is uncertain."""
