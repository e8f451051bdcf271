import hashlib
import io
import urllib.error
import urllib.request

import pytest
from typer.testing import CliRunner

from islbench_host.cli import app
from islbench_host.errors import HostError
from islbench_host.sim import image

CONTENT = b"an image"


@pytest.fixture(autouse=True)
def site(monkeypatch, tmp_path):
    """An empty home, and a stand-in for micropython.org that serves what is put in this list."""
    answers = []

    def urlopen(url, timeout):
        assert url == image.url()
        if not answers:
            raise urllib.error.URLError("no network")
        return io.BytesIO(answers.pop())

    monkeypatch.setattr(urllib.request, "urlopen", urlopen)
    monkeypatch.setattr(image.Path, "home", lambda: tmp_path)
    monkeypatch.setitem(image.SHA256, "1.28", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.delenv("ISLBENCH_UF2", raising=False)
    return answers


def test_the_variable_comes_before_the_cache(site, monkeypatch, tmp_path):
    own = tmp_path / "own.uf2"
    monkeypatch.setenv("ISLBENCH_UF2", str(own))
    assert image.find_image() is None
    site.append(CONTENT)
    cached = tmp_path / ".cache/islbench/RPI_PICO-20260406-v1.28.0.uf2"
    assert image.download_image() == image.find_image() == cached
    own.write_bytes(CONTENT)
    assert image.find_image() == own
    own.write_bytes(b"another")
    with pytest.raises(HostError, match="own.uf2 has the wrong SHA-256"):
        image.find_image()


def test_the_older_image_is_found_beside_the_variable_and_checked(monkeypatch, tmp_path):
    monkeypatch.setenv("ISLBENCH_UF2", str(tmp_path / "own.uf2"))
    with pytest.raises(HostError, match="micropython.org/.*v1.25.0.uf2"):
        image.require_image("1.25")
    (tmp_path / "RPI_PICO-20250415-v1.25.0.uf2").write_bytes(CONTENT)
    with pytest.raises(HostError, match="wrong SHA-256"):
        image.find_image("1.25")
    with pytest.raises(HostError, match="1.28 or 1.25 or 1.28W, not '1.2'"):
        image.find_image("1.2")


@pytest.mark.parametrize(
    ("answer", "served", "message", "left"),
    [
        ("y\n", [], "cannot download", []),
        ("y\n", [b"a login page"], "wrong SHA-256", []),
        ("n\n", [CONTENT], "needs the MicroPython image", [CONTENT]),
        ("", [CONTENT], "needs the MicroPython image", [CONTENT]),
    ],
)
def test_sim_asks_first_and_says_where_the_file_goes(site, tmp_path, answer, served, message, left):
    site += served
    result = CliRunner().invoke(app, ["sim", "--rp2040", "--blank"], input=answer)
    assert result.exit_code == 1
    assert message in result.stderr and str(image.cache_path()) in result.stderr
    assert f"Download {image.url()}" in result.stderr and result.stdout == ""
    assert site == left
    assert not list(tmp_path.iterdir())
