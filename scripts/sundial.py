# /// script
# requires-python = ">=3.10,<3.13"
# dependencies = ["numpy", "torch", "transformers==4.40.1"]
# ///
"""Answer fleetcast's exported contexts with Sundial. Run it in an environment of its own."""

import argparse
import json
from collections import defaultdict
from pathlib import Path

CONTEXT = 2880  # the longest that Sundial was trained on
LEVELS = [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("contexts", type=Path)
parser.add_argument("quantiles", type=Path)
parser.add_argument("--source", default="thuml/sundial-base-128m", help="a hub id or a folder")
parser.add_argument("--revision", help="the hub commit whose code you have read")
parser.add_argument("--trust-remote-code", action="store_true", help="run the source's code")
parser.add_argument("--device", help="default: a GPU if there is one")
parser.add_argument("--batch-size", type=int, default=32)
parser.add_argument("--samples", type=int, default=100)
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()
if not options.trust_remote_code:
    parser.error(f"Sundial runs code from {options.source}. Read it, then add --trust-remote-code.")

groups = defaultdict(list)  # a batch has one length and one horizon
try:
    for record in map(json.loads, options.contexts.read_text().splitlines()):
        groups[len(record["context"]), record["horizon"]].append(record)
except (OSError, ValueError, KeyError):
    parser.error(f"{options.contexts} is not an export of contexts.")

import torch  # noqa: E402  (slow, so after the checks)
from transformers import AutoModelForCausalLM  # noqa: E402

torch.manual_seed(options.seed)
device = options.device or ("cuda" if torch.cuda.is_available() else "cpu")
model = AutoModelForCausalLM.from_pretrained(
    options.source, revision=options.revision, trust_remote_code=True
)
model.to(device).eval()

draft = Path(f"{options.quantiles}.part")
with draft.open("w") as out, torch.no_grad():
    for (_, horizon), records in groups.items():
        for first in range(0, len(records), options.batch_size):
            batch = records[first : first + options.batch_size]
            past = torch.tensor([r["context"][-CONTEXT:] for r in batch], dtype=torch.float64)
            centre, spread = past.mean(1, keepdim=True), past.std(1, keepdim=True, correction=0)
            scaled = ((past - centre) / spread).nan_to_num(0, 0, 0).float().to(device)
            paths = model.generate(scaled, max_new_tokens=horizon, num_samples=options.samples)
            found = paths.cpu().quantile(torch.tensor(LEVELS), dim=1).permute(1, 2, 0)
            for record, rows in zip(batch, found * spread[..., None] + centre[..., None]):
                answer = {"id": record["id"], "levels": LEVELS, "quantiles": rows.tolist()}
                print(json.dumps({"format_version": 1, **answer}), file=out)
draft.replace(options.quantiles)
