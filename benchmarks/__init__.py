"""Speed and memory beside the peers. `python run.py benchmark --help` lists them."""
