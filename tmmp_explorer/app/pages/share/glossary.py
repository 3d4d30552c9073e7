"""The app's words, in plain ones."""

from typing import Any

from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.widgets import blocks
from tmmp_explorer.app.widgets.html import el

_TERMS = {
    "The model": {
        "TMMP": (
            "A temporal model for multiple populations (Susmann, Alexander and Alkema 2022): a "
            "trend plus a smoother for each population, on some scale, seen through the errors "
            "of its surveys."
        ),
        "Population": "A country, a district, or any other place that has its own series.",
        "Scale": (
            "The link: the scale on which the model moves. The logit keeps a share between 0 and "
            "100%, and the log keeps a rate above 0."
        ),
        "Trend": "The systematic part: what the model expects before it follows the data.",
        "Transition function": (
            "A trend in which the pace of change depends on the level, and not on the year."
        ),
        "Smoother": (
            "How a population strays from its trend. Beyond the last survey, it shapes the "
            "projection."
        ),
        "Pooling": (
            "How populations learn from each other, within subregions, regions and the world."
        ),
        "Prior, posterior": "What the model allows before it has seen the values, and after.",
    },
    "The answer": {
        "Fit": (
            "A model's posterior for some data. A global fit has every population, and one "
            "population can be fitted under it in seconds."
        ),
        "95% interval": (
            "Under the model, the true value lies in it with a probability of 95%. The line is "
            "the median."
        ),
        "Caution": (
            "A doubt about the answer, which can hold even though the fit has converged. It goes "
            "with the numbers into every export."
        ),
        "Needs review": (
            "A survey that the model passes over, or that plainly conflicts with the others. It "
            "is ringed in red."
        ),
        "Ruling": (
            "A reviewer's decision on a survey: trust it, let it be an outlier, or exclude it. "
            "It is signed, and can be undone."
        ),
    },
    "The checks": {
        "Converged": (
            "The sampler has explored the posterior well enough for the numbers to be used. It "
            "does not mean that the model is right."
        ),
        "R-hat": "How far the sampler's independent chains disagree. At 1 they agree fully.",
        "Effective draws": "How many independent draws the sampler's correlated ones are worth.",
        "Divergence": (
            "A step that the sampler could not follow. Stan calls its steps transitions; they "
            "have nothing to do with transition functions."
        ),
        "Leave-one-out, elpd": (
            "How well each survey is predicted from all the others. Higher is better."
        ),
        "CRPS, interval score": (
            "How far predictions fell from held-out values, allowing for their uncertainty. "
            "Lower is better."
        ),
        "PIT": (
            "Where a value fell in its prediction, from 0 to 1. For a calibrated model all "
            "places are equally common."
        ),
    },
}


class Glossary(Page):
    name, title = "help", "Glossary"

    def draw(self) -> Any:
        sections = [
            blocks.card(
                title, el("dl", [[el("dt", term), el("dd", text)] for term, text in terms.items()])
            )
            for title, terms in _TERMS.items()
        ]
        return [
            heading(
                self.title,
                "The address always names what is on show, so it can be sent to a colleague.",
            ),
            sections,
        ]
