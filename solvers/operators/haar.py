"""One level of the orthonormal two-dimensional Haar transform, and its inverse.

The details go into three quadrants of the top left corner of `pyramid`, where PyWavelets'
`coeffs_to_array` puts them.
"""

from solvers.compiled import Array, kernel, scalar_for


@kernel
def split(fine: Array, coarse: Array, pyramid: Array) -> None:
    height, width = coarse.shape
    half = scalar_for(fine, 0.5)
    for i in range(height):
        upper, lower, mean = fine[2 * i], fine[2 * i + 1], coarse[i]
        across, down, both = pyramid[i, width:], pyramid[height + i], pyramid[height + i, width:]
        # Two loops, because one with so many arrays does not vectorise.
        for j in range(width):
            left, right = upper[2 * j] + lower[2 * j], upper[2 * j + 1] + lower[2 * j + 1]
            mean[j], across[j] = half * (left + right), half * (left - right)
        for j in range(width):
            left, right = upper[2 * j] - lower[2 * j], upper[2 * j + 1] - lower[2 * j + 1]
            down[j], both[j] = half * (left + right), half * (left - right)


@kernel
def merge(fine: Array, coarse: Array, pyramid: Array) -> None:
    height, width = coarse.shape
    half = scalar_for(fine, 0.5)
    for i in range(height):
        upper, lower, mean = fine[2 * i], fine[2 * i + 1], coarse[i]
        across, down, both = pyramid[i, width:], pyramid[height + i], pyramid[height + i, width:]
        for j in range(width):
            level, slope = mean[j] + down[j], across[j] + both[j]
            upper[2 * j], upper[2 * j + 1] = half * (level + slope), half * (level - slope)
        for j in range(width):
            level, slope = mean[j] - down[j], across[j] - both[j]
            lower[2 * j], lower[2 * j + 1] = half * (level + slope), half * (level - slope)
