import networks
import pytest
from commands import georfa_command

import georfa

SOURCES = '[stations]\npath = "stations.csv"\n[series]\npath = "maxima.csv"\n'


@pytest.fixture
def folder(tmp_path):
    networks.write_study(tmp_path, *networks.simulate(count=8))
    return tmp_path


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"sead = 1\n{SOURCES}", "unknown key 'sead'. Did you mean 'seed'?"),
        (f"{SOURCES}min_year = 3", "[series]: unknown key 'min_year'. Did you mean 'min_years'?"),
        (f"{SOURCES}[grd]", "Did you mean 'grid'?"),
        (f"{SOURCES}grid = false", "belongs at the top of the file"),
        (f"{SOURCES}min_years = 'many'", "[series] min_years: 'many' is not allowed"),
        (
            f"{SOURCES}[growth]\ndistribution = 'gve'",
            "[growth] distribution: Unknown distribution 'gve'",
        ),
        (f"{SOURCES}[growth]\nsimulations = 1000000000", "less than or equal to 1000000"),
        (f"{SOURCES}[regions]\ncount = 'few'", "[regions] count"),
        (f"{SOURCES}[covariates]\ncoast = {{ distance_too = 'a' }}", "Did you mean 'distance_to'?"),
        (f"{SOURCES}[covariates]\nrain = 'absent.tif'", "absent.tif"),
        (f"{SOURCES}[index]\npredictors = ['slope']", "no covariate or station column"),
        (f"{SOURCES}[grid]\nresolution_km = 0.001", "past the limit"),
        (f"{SOURCES}[grid]\nboundary = 'absent.geojson'", "absent.geojson"),
        (f"{SOURCES}[durations]\nratios = 'wm'", "Did you mean 'wmo'?"),
        (f"{SOURCES}min_years = 90", "No gauge can be used. Left out: G000 (40 years"),
        (f"return_periods = [1, 10]\n{SOURCES}", "return_periods: Return periods"),
        (f"title = “curly”\n{SOURCES}", "not valid TOML"),
        (f"seed =\N{NO-BREAK SPACE}1\n{SOURCES}", "no-break spaces"),
        ('[stations]\npath = "stations.csv"', "no [series] table"),
        (SOURCES.replace("maxima", "absent"), "absent.csv"),
        (SOURCES.replace("maxima", "stations"), "stations.csv"),
    ],
)
def test_a_faulty_study_gets_one_message_and_writes_nothing(folder, capfd, text, message):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    done = georfa_command(capfd, "run", folder / "study.toml")
    errors = [line for line in done.err.splitlines() if not line.endswith("...")]
    assert (done.status, done.out, len(errors)) == (2, "", 1)
    assert message in errors[0]
    assert sorted(path.name for path in folder.iterdir()) == [
        "maxima.csv",
        "stations.csv",
        "study.toml",
    ]


@pytest.mark.filterwarnings("ignore::georfa.errors.DataWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_study_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    text = f'title = "Précipitations à Orléans"\n{SOURCES}'.replace(
        '"maxima.csv"', r"'data\maxima.csv'"
    )
    (tmp_path / "study.toml").write_text(text, encoding=encoding, newline=newline)
    study = georfa.Study.open(tmp_path / "study.toml")
    assert study.title == "Précipitations à Orléans"
    assert study.series.path == tmp_path / "data" / "maxima.csv"


def test_users_text_cannot_drive_the_terminal(folder, capfd):
    (folder / "study.toml").write_text(f'title = "[red]\\u001b[2J"\ngrid = false\n{SOURCES}')
    done = georfa_command(capfd, "run", folder / "study.toml", "--no-report")
    assert done.out.startswith("[red]?[2J\n")


def test_version_and_usage(capfd):
    assert georfa_command(capfd, "--version").out == f"georfa {georfa.__version__}\n"
    assert georfa_command(capfd, "run").status == 2
    assert georfa_command(capfd, "run", "absent.toml").status == 2
    assert "not an atlas" in georfa_command(capfd, "estimate", "absent", "--lon", 1, "--lat", 1).err
