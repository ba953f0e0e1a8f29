import base64
from xml.etree import ElementTree

import pytest

from simulator import InputWarning
from studies.presentation.figures import embed, new_figure, save_figure
from studies.presentation.numbers import in_sentence, metric_label


@pytest.mark.parametrize(
    ("metric", "label", "words"),
    [
        ("late_fraction.3", "Late calls, priority 3", "late priority 3 calls"),
        ("mean_response.A1", "Mean response, A1", "mean response of A1 calls"),
        ("survival.type.2", "Survival, priority 2", "survival of priority 2 calls"),
        ("late_fraction.district.7", "Late calls, district 7", "late calls in district 7"),
        ("Yield.3", "Yield.3", "Yield.3"),
    ],
)
def test_a_numbered_call_type_is_a_priority(metric, label, words):
    assert (metric_label(metric), in_sentence(metric)) == (label, words)


def titled(text):
    figure, axes = new_figure(size=(1, 1))
    axes.set_axis_off()
    axes.set_title(text)
    return figure, axes.title


def test_a_figure_in_a_page_leaves_its_text_to_the_browser():
    figure, _ = titled("西消防署 <b>&\x07")
    picture = ElementTree.fromstring(base64.b64decode(embed(figure).partition(",")[2]))
    assert "西消防署 <b>&" in "".join(picture.itertext())


def test_a_picture_takes_letters_from_other_fonts_or_says_that_it_cannot(tmp_path, recwarn):
    figure, title = titled("の")  # DejaVu Sans lacks it, and Matplotlib's STIX has it.
    save_figure(figure, tmp_path / "found.png")
    assert len(title.get_fontfamily()) == 2 and not recwarn
    with pytest.warns(InputWarning, match="no font on this computer has"):
        save_figure(titled("𘬀𞤀𖿡𑼄")[0], tmp_path / "lacking.png")
