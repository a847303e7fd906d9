"""Other people's checks of our files."""

from compliance_checker.runner import CheckSuite


def cf_complaints(path):
    """Everything that compliance-checker says of a file, at its strictest."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        results, errors = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    return [*errors, *(message for result in results for message in result.msgs)]
