"""The keywords of `encode`, the command's flags and the codecs' settings are one set of options."""

import inspect
import re
from dataclasses import asdict

import numpy as np
import pytest

import hdrcodec
from hdrcodec._cli.parser import parse
from hdrcodec._model import recorded
from hdrcodec._model.encode_options import DEFAULTS, OPTIONS, EncodeOptions, flag_of
from hdrcodec._model.fidelity import Fidelity


def test_the_keywords_of_encode_are_the_fields_and_are_documented():
    _, *keywords = inspect.signature(hdrcodec.encode).parameters.values()
    assert {each.name: each.default for each in keywords} == DEFAULTS
    assert set(re.findall(r"^ +(\w+): ", hdrcodec.encode.__doc__, re.M)) >= DEFAULTS.keys()


def test_the_command_has_the_librarys_defaults():
    _, flags = parse(["encode", "a.exr"])
    assert vars(flags).keys() >= OPTIONS.keys()
    assert asdict(EncodeOptions.among(vars(flags))) == DEFAULTS


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("quality", ["70"], 70),
        ("max_error", ["2%"], 0.02),
        ("lossy_channels", ["A,Z"], ("A", "Z")),
        ("exposure", ["1.5"], 1.5),
        ("frame", ["display"], "display"),
        ("nbc", [], False),
        ("gain_map", [], True),
    ],
)
def test_a_flag_sets_its_option_alone(name, text, value):
    _, flags = parse(["encode", "a.exr", flag_of(name), *text])
    assert asdict(EncodeOptions.among(vars(flags))) == DEFAULTS | {name: value}


def test_values_get_plain_types():
    options = EncodeOptions(quality=np.int16(70), nbc=0, keep_gps=np.True_, lossy_channels="AO", exposure=2)
    assert (type(options.quality), options.nbc, options.lossy_channels) == (int, False, ("AO",))
    assert recorded.unpack(recorded.pack(options.recorded)) == {"exposure": "2", "keep_gps": "true"}


@pytest.mark.parametrize(
    ("name", "value"),
    [("quality", None), ("effort", 2.0), ("max_error", False), ("keep_gps", 0), ("view", "")],
)
def test_a_value_of_another_kind_is_refused_even_if_it_equals_the_default(name, value):
    with pytest.raises(hdrcodec.OptionError, match=f"{name} must be"):
        EncodeOptions(**{name: value})


def test_loss_can_be_taken_back():
    options = EncodeOptions(quality=70, max_error=0.01, lossy_channels=iter("AZ"))
    assert options.fidelity == Fidelity(max_error=0.01)
    assert not options.fidelity.is_exact
    assert asdict(options.without_loss()) == DEFAULTS | {"quality": 70}
