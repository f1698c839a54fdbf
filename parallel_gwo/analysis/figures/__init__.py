"""The figures of a report. None of them uses pyplot."""
