"""The keywords of `encode`, the command's flags and the codecs' settings are one set of options."""

import inspect
import io
import re
from dataclasses import asdict

import numpy as np
import pytest

import hdrcodec
from hdrcodec._cli.parser import parse
from hdrcodec._files.failure import UsageError
from hdrcodec._model import recorded
from hdrcodec._model.encode_options import DEFAULTS, OPTIONS, EncodeOptions, flag_of
from hdrcodec._model.fidelity import DEFAULT_LOSSY, Fidelity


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
        ("lossy", ["40"], 40),
        ("lossy", [], DEFAULT_LOSSY),
        ("size", ["300k"], 300_000),
        ("size", ["4.1MB"], 4_100_000),
        ("size", ["2KiB"], 2048),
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
    [("effort", None), ("effort", 2.0), ("max_error", False), ("keep_gps", 0), ("view", "")],
)
def test_a_value_of_another_kind_is_refused_even_if_it_equals_the_default(name, value):
    with pytest.raises(hdrcodec.OptionError, match=f"{name} must be"):
        EncodeOptions(**{name: value})


def test_loss_can_be_taken_back():
    options = EncodeOptions(quality=70, max_error=0.01, lossy_channels=iter("AZ"))
    assert options.fidelity == Fidelity(max_error=0.01)
    assert not options.fidelity.is_exact
    assert asdict(options.without_loss()) == DEFAULTS | {"quality": 70}


@pytest.mark.parametrize(
    ("line", "lossy"),
    [
        ("--lossy a.exr 1.jpg", True),
        ("a.exr --lossy 1.jpg", True),
        ("a.exr 1.jpg --lossy", True),
        ("--lossy -f a.exr 1.jpg", True),
        ("--lossy -- a.exr 1.jpg", True),
        ("--lossy 1 a.exr 1.jpg", 1),
        ("a.exr --lossy=60 1.jpg", 60),
    ],
)
def test_lossy_takes_a_number_but_no_file_name(line, lossy):
    _, flags = parse(["encode", *line.split()])
    assert (flags.source, flags.output, repr(flags.lossy)) == ("a.exr", "1.jpg", repr(lossy))


@pytest.mark.parametrize("value", ["0", "101", "7.5", "50%", "-3"])
def test_a_wrong_quality_is_not_taken_for_a_file_name(value):
    with pytest.raises(UsageError, match="from 1 to 100"):
        parse(["encode", "a.exr", "--lossy", value])


def test_lossy_is_a_quality_or_a_switch():
    given = [EncodeOptions(lossy=value).lossy for value in (True, np.True_, False, 1)]
    assert given == [DEFAULT_LOSSY, DEFAULT_LOSSY, None, 1]
    assert EncodeOptions(lossy=True, size=9000).fidelity == Fidelity(size=9000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lossy": 0}, "from 1 to 100"),
        ({"size": 0}, "from 1"),
        ({"floor": -1}, "from 0"),
        ({"floor": np.nan}, "from 0"),
        ({"lossy": 50, "size": 9000}, "chooses the quality"),
        ({"lossy": True, "max_error": 0.01}, "--lossy .* excludes --max-error"),
        ({"size": 9000, "floor": 0.1}, "--size .* excludes --floor"),
        ({"lossy": True, "lossy_channels": "A"}, "excludes --lossy-channels"),
        ({"lossy": True, "exact": True}, "--exact .* excludes --lossy"),
        ({"size": 9000, "exact": True}, "--exact .* excludes --size"),
        ({"floor": 0.1}, "give --max-error"),
    ],
)
def test_kinds_of_loss_that_do_not_go_together(options, message):
    file = io.BytesIO()
    np.save(file, np.ones((4, 4, 3), np.float16))
    with pytest.raises(hdrcodec.OptionError, match=message):
        hdrcodec.encode_file(file.getvalue(), **options)
