"""The figures printed in the simulation study of Chanseok Park's "A quantile variant of the EM algorithm"."""

SAMPLES = 5000
ITERATIONS = 10
NODES = (10, 100, 1000, 10_000)

# By family, parameter and method: the "Bias" and "MSE" columns for each of NODES.
_PRINTED = {
    ("normal", "loc", "mcem"): (
        (7.169276e-2, 2.223300e-2, 7.135135e-3, 2.265630e-3),
        (8.381887e-3, 8.170053e-4, 8.417492e-5, 8.433365e-6),
    ),
    ("normal", "loc", "qem"): (
        (2.511190e-2, 2.382535e-3, 2.349116e-4, 3.232357e-5),
        (2.558357e-5, 2.305853e-7, 2.432084e-9, 2.176558e-10),
    ),
    ("normal", "scale", "mcem"): (
        (1.139404e-1, 3.540433e-2, 1.137090e-2, 3.621140e-3),
        (2.133204e-2, 2.069714e-3, 2.130881e-4, 2.150602e-5),
    ),
    ("normal", "scale", "qem"): (
        (5.580507e-2, 5.890585e-3, 6.315578e-4, 9.699447e-5),
        (1.272262e-4, 1.418158e-6, 1.644996e-8, 4.529568e-10),
    ),
    ("rayleigh", "scale", "mcem"): (
        (0.1457421790, 0.0450846748, 0.0142957976, 0.0045336330),
        (3.419463e-2, 3.260372e-3, 3.283920e-4, 3.269005e-5),
    ),
    ("rayleigh", "scale", "qem"): (
        (0.0560471712, 0.0057055322, 0.0005675668, 0.0000527132),
        (5.554717e-5, 5.739379e-7, 5.517117e-9, 3.759086e-11),
    ),
}

ERRORS: dict[tuple[str, str, str, int | None], tuple[float, float]] = {
    ("normal", "loc", "em", None): (1.342988e-5, 1.779955e-10),
    ("normal", "scale", "em", None): (3.706033e-5, 1.143094e-10),
    **{
        (*key, nodes): (bias, mse)
        for key, columns in _PRINTED.items()
        for nodes, bias, mse in zip(NODES, *columns, strict=True)
    },
}
"""("Bias", "MSE") by family, parameter, method and K. The paper's efficiencies and ratios are quotients of these."""

SECONDS: dict[tuple[str, str, int | None], float] = {
    ("normal", "mcem", 1000): 529.545 + 3.367,
    ("normal", "qem", 100): 5.058,
    ("rayleigh", "mcem", 10_000): 200.949 + 3.204,
    ("rayleigh", "qem", 10): 1.982,
}
"""User and system time in R on a Core i7-7700K, by family, method and the K that the paper's text gives."""
