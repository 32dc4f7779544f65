"""A message that names an option carries it as data, so that each front end can word it."""

import pytest

from reachdb.errors import InputError, Message, message_of


def as_flags(message):
    return Message(message).worded(lambda advice: f"<{advice.name}>")


@pytest.mark.parametrize(
    ("content", "options", "name"),
    [
        ("from,to,cost\na,b,1\nb,c,x\n", {}, "skip_bad_rows"),
        ("from,to\na,b\nb,#N/A\n", {}, "key_type"),
        ("from,to,lanes\na,b,1\n", {}, "weight"),
        ("from;to;cost\na;b;1,234\n", {}, "decimal"),
        ("1,2,red;blue\n2,3,red;green\n", {}, "delimiter"),
        ("Person,Friend\nann,bob\n", {}, "header"),
        ("from,to,t\na,b,1.2.24\n", {"time": "t"}, "date_format"),
        ("holding\n7\n", {"fixed_source": "F", "into": "integer", "header": True}, "fixed_source"),
        ("from,to\na,b\n", {"where": "colour = 1"}, "where"),
        ("from,to\na,b\n", {"scale": 0}, "scale"),
        ("from,to\na,Москва\n".encode("cp1251"), {}, "encoding"),
    ],
)
def test_an_error_carries_its_options(read_saved, content, options, name):
    with pytest.raises(InputError) as raised:
        read_saved(content, **options)
    worded = as_flags(message_of(raised.value))
    assert f"<{name}>" in worded
    assert "(--" not in worded


def test_the_notes_and_skipped_rows_of_a_report_carry_their_options(read_saved):
    report = read_saved("from,to,pct\na,b,40\nb,#N/A,1\n", skip_bad_rows=True).report
    assert "<scale>" in as_flags(report.notes[0])
    assert "<key_type>" in as_flags(report.skipped[0])
