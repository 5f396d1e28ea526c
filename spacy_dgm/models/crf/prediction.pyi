from spacy.tokens import Doc

class PlanPrediction:
    def write(self, docs: list[Doc], labels: list[str], attributes: list[int]) -> None: ...
