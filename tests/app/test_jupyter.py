"""The explorer inside a real JupyterLab, with the network refused."""

import nbformat
import pytest
from browsing import Visitor, jupyter_lab, run_cells
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

OPEN = "import tmmp_explorer as tx\nexplorer = tx.explore(fits=[tx.load('fit.nc')])\n"
AS_WIDGET = """
import ipywidgets
widget, label = explorer.widget("country"), ipywidgets.Label("nothing seen")
widget.observe(lambda change: setattr(label, "value", f"observed {change.new}"), "population")
button = ipywidgets.Button(description="Show Himara")
button.on_click(lambda _: setattr(widget, "population", "Himara"))
ipywidgets.VBox([label, button, widget])
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory, nos_fit):
    folder = tmp_path_factory.mktemp("lab")
    nos_fit.save(folder / "fit.nc")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebooks = {
        "panel": [
            OPEN + "explorer",
            "print('chosen', explorer.population, explorer.model.smoother)",
        ],
        "widget": [OPEN, AS_WIDGET],
        "plot": ["import tmmp_explorer as tx\ntx.plots.country(tx.load('fit.nc'), 'Bemara')"],
    }
    for name, sources in notebooks.items():
        cells = list(map(nbformat.v4.new_code_cell, sources))
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / f"{name}.ipynb"
        )
    with jupyter_lab(folder) as address:
        yield address


def test_what_was_clicked_in_panel_is_read_back_in_python(browser, lab):
    with Visitor(browser, lab("panel.ipynb"), size=(1500, 1600)) as visitor:
        run_cells(visitor, 0)
        visitor.pick_population("Bemara")
        assert visitor.headline.startswith("Bemara") and visitor.layers("annotated")
        visitor.page.evaluate("document.body.dataset.jpThemeLight = false")
        expect(visitor.page.locator(".app h1")).to_have_css("color", "rgb(228, 233, 238)")
        visitor.go("Model")
        visitor.choose("Smoother", "RW1")
        visitor.sees("ε[t] = ε[t−1] + w[t]")
        run_cells(visitor, 1)
        visitor.sees("chosen Bemara RW1()")
        visitor.fitted()
        assert visitor.layers("over_data")[1]["color"] == ["trend-nos", "This model"]


def test_a_bare_plot_asks_nothing_of_the_network(browser, lab):
    with Visitor(browser, lab("plot.ipynb")) as visitor:
        run_cells(visitor, 0)
        visitor.page.locator(".jp-OutputArea canvas").first.wait_for(state="attached")
        assert visitor.faults == []


def test_an_ipywidget_in_a_box_is_observed_and_set(browser, lab):
    with Visitor(browser, lab("widget.ipynb"), size=(1500, 1600)) as visitor:
        run_cells(visitor, 0, 1)
        visitor.pick_population("Bemara")
        visitor.sees("observed Bemara")
        visitor.page.get_by_role("button", name="Show Himara").click()
        visitor.sees("Himara: ")
        assert visitor.layers("annotated")
