# /// script
# dependencies = [
#   "kairos @ git+https://github.com/foundation-model-research/Kairos@0322393840ccf6e2bfe9c663f9dcd088a5a7ee07",
# ]
# ///
"""Answer fleetcast's exported contexts with Kairos. Run it in an environment of its own."""

import argparse
import json
from collections import defaultdict
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("contexts", type=Path)
parser.add_argument("quantiles", type=Path)
parser.add_argument("--source", default="mldi-lab/Kairos_50m", help="a hub id or a folder")
parser.add_argument("--revision", help="a branch, tag or commit of the hub id")
parser.add_argument("--device", help="default: a GPU if there is one")
parser.add_argument("--batch-size", type=int, default=32)
options = parser.parse_args()

groups = defaultdict(list)  # a batch has one horizon
try:
    for record in map(json.loads, options.contexts.read_text().splitlines()):
        groups[record["horizon"]].append((record["id"], record["context"]))
except (OSError, ValueError, KeyError):
    parser.error(f"{options.contexts} is not an export of contexts.")

import torch  # noqa: E402  (slow, so after the checks)
from tsfm.model.kairos import KairosModel  # noqa: E402  (the installed code, not the hub's)

device = options.device or ("cuda" if torch.cuda.is_available() else "cpu")
model = KairosModel.from_pretrained(options.source, revision=options.revision).to(device).eval()
length, levels = model.config.context_length, list(model.config.quantiles)

draft = Path(f"{options.quantiles}.part")
with draft.open("w") as out, torch.no_grad():
    for horizon, records in groups.items():
        for first in range(0, len(records), options.batch_size):
            ids, contexts = zip(*records[first : first + options.batch_size])
            # Kairos masks NaN, and reads its spectrum from a context of the full length.
            past = torch.tensor([([torch.nan] * length + row)[-length:] for row in contexts])
            found = model(
                past_target=past.to(device),
                prediction_length=horizon,
                generation=True,
                preserve_positivity=True,
                average_with_flipped_input=True,
            )
            for key, rows in zip(ids, found["prediction_outputs"][..., :horizon].mT):
                answer = {"id": key, "levels": levels, "quantiles": rows.tolist()}
                print(json.dumps({"format_version": 1, **answer}), file=out)
draft.replace(options.quantiles)
