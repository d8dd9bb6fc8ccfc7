"""Runs adelie on a .bed for `genome.py`, and prints the processor time of its three paths."""

import sys
import time

import adelie
import numpy as np

prefix = sys.argv[1]
y = np.load(f"{prefix}.npy").astype(float)
bed = np.fromfile(f"{prefix}.bed", np.uint8, offset=3).reshape(-1, len(y) // 4)
counts = np.array([2, -9, 1, 0], np.int8)[np.arange(256)[:, None] >> [0, 2, 4, 6] & 3]
file = adelie.io.snp_unphased(f"{prefix}.snpdat")
file.write(counts.view(np.int32)[:, 0][bed].view(np.int8).T)
x = adelie.matrix.snp_unphased(file)
start = time.process_time()
for column in y.T:
    family = adelie.glm.binomial(column.copy())
    adelie.grpnet(x, family, lmda_path_size=20, min_ratio=0.4, early_exit=False, progress_bar=False)
print(time.process_time() - start)
