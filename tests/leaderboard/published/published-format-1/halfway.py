"""The predictor behind the files here. They stand for format 1: never write them anew."""

import rulbench


class Halfway(rulbench.Predictor):
    """A device has as long again to live as it has lived, give or take."""

    name = "halfway"
    share: float = 0.4

    def fit(self, fleet):
        pass

    def predict(self, history):
        left = history.time[-1] + 333.3
        return rulbench.Prediction.normal(left, self.share * left)


@rulbench.hookimpl
def rulbench_predictors():
    return [Halfway]
