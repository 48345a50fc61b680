"""What the fleets that need no download share."""

import rulbench


class Embedded(rulbench.Dataset):
    embedded = True
    terms = "Built by rulbench, under its MIT licence."

    def fingerprint(self) -> str:
        return "its source code and parameters"
