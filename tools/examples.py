"""Write the example files of chapter 12, one for each data command.

python tools/examples.py
"""

import pandas as pd

from kfteach import datasets
from kfteach._files import write_atomically
from kfteach.panels import DutchSurvey
from kfteach.papers.benchmarking import industries

SEED = 12
GOODS = ["Construction", "Manufacturing", "Transportation and Utilities"]
SERVICES = ["Business services", "Education and Health", "Finance"]


def examples():
    """Each file's text, by name."""
    polls = datasets.australian_polls().query("pollster == 'Newspoll'")
    polls = polls[["end", "labor", "n"]].set_axis(["time", "estimate", "n"], axis=1)

    y, se, _ = DutchSurvey().simulate(84, SEED)
    panel = pd.DataFrame({"estimate": y.stack(), "se": se.stack()}).round(-2).astype(int)

    areas = industries().round({"se": 1}).astype({"estimate": int})
    areas = areas[areas.area.isin(GOODS + SERVICES) & (areas.time >= "2004-01")]
    areas["sector"] = areas.area.isin(GOODS).map({True: "goods", False: "services"})

    tables = {"polls": polls, "panel": panel.reset_index(), "areas": areas}
    return {name: table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}


if __name__ == "__main__":
    for name, text in examples().items():
        write_atomically(datasets.example_file(name), text)
