"""The study beside this file, from Python. A made-up formula stands in for the tasting."""

from ambulab import Learner, LearningSettings, Objective, Space


def taste(degrees: float, minutes: float) -> float:
    return 10 - ((degrees - 230) / 30) ** 2 - ((minutes - 35) / 15) ** 2


space = Space(parameters={"degrees": (180, 260), "minutes": (20, 60)})
settings = LearningSettings(initial=8, batch=4, budget=16)
learner = Learner(space, Objective("score", maximise=True), settings, seed=1)

while len(points := learner.ask()):
    learner.tell(points, {"score": [taste(*point) for point in points]})

best = learner.evaluations.nlargest(3, "score")
print(best[["degrees", "minutes", "score"]])
