"""The engine: random streams, vector maths, the evaluator, islands and one run."""
