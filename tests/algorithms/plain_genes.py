"""Real and complex-valued encoding in plain numpy, as Luo et al. 2015 print it."""

import numpy as np

from tests.plain_stream import WIDTH


class PlainGenes:
    def __init__(self, dim, encoding):
        """The box is off centre, and of another size in each coordinate."""
        self.lower, self.upper = -2.0 - np.arange(dim), 1.0 + np.arange(dim) / 2
        self.box = np.column_stack([self.lower, self.upper])
        self.centre, self.radius = (self.upper + self.lower) / 2, (self.upper - self.lower) / 2
        self.dim, self.encoding = dim, encoding

    def draw(self, stream, count):
        if self.encoding == "real":
            return stream.scatter(count, self.lower, self.upper)[:, None]
        genes = []
        for _ in range(count):
            blocks = [stream.uniform_lanes() for _ in range(0, self.dim, WIDTH)]
            size, angle = np.hstack(blocks)[:, : self.dim]
            gene = size * self.radius * np.exp(4j * np.pi * (angle - 0.5))
            genes.append([gene.real, gene.imag])
        return np.array(genes)

    def held(self, genes):
        if self.encoding == "real":
            return np.clip(genes, self.lower, self.upper)
        return np.clip(genes, -self.radius, self.radius)

    def points(self, gene):
        """What one member stands for."""
        if self.encoding == "real":
            return [gene[0]]
        rho = np.hypot(*gene)
        offsets = [rho * np.sign(np.sin(gene[1] / rho))]
        if self.encoding == "multichain":
            offsets += list(gene)
        return [np.clip(self.centre + offset, self.lower, self.upper) for offset in offsets]

    def score(self, gene, objective):
        return min(objective(point) for point in self.points(gene))
