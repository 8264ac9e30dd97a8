"""`tailwave.Kriging` beside scikit-learn's regressor with the same kernel, on one thread."""

import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from threadpoolctl import threadpool_limits

import tailwave
from benchmarks.quantile_problems import MICROSTRIP
from tailwave.methods.hypercube import hypercube


def main() -> None:
    rng, d = np.random.default_rng(1000), MICROSTRIP.space.dimension
    u, new = hypercube(600, d, rng), rng.standard_normal((100_000, d))
    y, truth = (MICROSTRIP.function(MICROSTRIP.space.values(points)) for points in (u, new))
    kernel = ConstantKernel(1, (1e-3, 1e8)) * Matern(np.full(d, 5.0), nu=2.5)
    peer = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
    warnings.simplefilter("ignore", ConvergenceWarning)
    print("| | Fit, CPU s | Predict, CPU s | RMS error over deviation |\n|---|---|---|---|")
    for name, model in (("tailwave", tailwave.Kriging()), ("scikit-learn", peer)):
        start = time.process_time()
        model.fit(u, y)
        fitted = time.process_time()
        # In blocks, which suits scikit-learn better than one call.
        predicted = np.concatenate([model.predict(part) for part in np.split(new, 50)])
        error = np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std()
        print(
            f"| {name} | {fitted - start:.2f} | {time.process_time() - fitted:.2f} | {error:.4f} |"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
