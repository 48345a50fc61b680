"""How the network's weights are made. It needs the extra `train`, and no run imports it."""
