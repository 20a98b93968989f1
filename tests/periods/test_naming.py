import xarray as xr

from tests.helpers import run
from tests.periods.chain import BOX

ENDING = "mwts-2_1_box_99.75_9.75_100.75_12.25_0.5deg_mean"


def test_a_second_satellite_gives_no_day_twice(chain):
    chain.arrive(0)
    chain.grid()
    chain.arrive(2880, satellite="D")
    assert chain.actions() == ["up to date", "wrote"]
    assert chain.outputs() == [f"FY-3C_{ENDING}_20150106.nc", f"FY-3D_{ENDING}_20150107.nc"]
    chain.purge()
    chain.arrive(0, satellite="D")
    chain.grid()
    assert (chain.outputs()[0], chain.lines_held()) == (f"FY-3C+FY-3D_{ENDING}_20150106.nc", [4, 2])


def test_satellites_that_are_chosen_stay_apart(chain):
    chain.arrive(0), chain.arrive(0, satellite="D")
    for satellite in ("fy3c", "FY-3D"):
        chain.grid("--satellite", satellite)
    assert [name[:6] for name in chain.outputs()] == ["FY-3C_", "FY-3D_"]


def test_lists_of_datasets_with_one_first_name_get_an_output_each(chain):
    chain.arrive(0)
    for expected in ("wrote", "up to date"):
        assert [chain.actions(datasets=["1", "2", "3", last]) for last in "45"] == [[expected]] * 2
    assert sorted("CHANNEL_4" in xr.load_dataset(path) for path in chain.out.iterdir()) == [False, True]


def test_two_readers_get_an_output_each_and_a_mixed_folder_needs_no_choice(sample, tmp_path):
    paths = [sample(product, satellite="D", lines=5)[0] for product in ("fy3_mwri_l1", "fy3_mwri_crm_l2")]
    options = ["-d", "BTEMP_36.5H", "--area", "NSIDC_south_25km", "--period", "day", "-o", tmp_path]
    assert "choose one with --reader" in run("grid", *paths, *options, status=2).stderr
    run("grid", *paths, *options, "--reader", "mwri_crm_l2")
    run("grid", paths[0], *sample("fy3_gnos_pod_l1", lines=6), *options)
    assert len(list(tmp_path.glob("FY-3D_mwri_btemp_36.5h_nsidc_south_25km_mean_*20200915.nc"))) == 2


def test_no_observation_is_in_two_outputs_when_the_files_given_vary(chain):
    first, second, third = chain.arrive(0, satellite="D"), chain.arrive(10), chain.arrive(20, satellite="D")
    for paths in ([first], [second], [second, third], [first, second, third]):
        run("grid", *paths, "-d", "1", *BOX, "--period", "day", "-o", chain.out)
    assert ([name[:6] for name in chain.outputs()], chain.lines_held()) == (["FY-3C_", "FY-3D_"], [2, 4])


def test_a_chosen_satellite_stays_in_the_output_that_has_it(chain):
    chain.arrive(0), chain.arrive(0, satellite="D"), chain.grid()
    chain.arrive(10), chain.grid("--satellite", "C")
    assert chain.lines_held() == [6]


def test_the_order_of_the_datasets_makes_no_second_output(chain):
    chain.arrive(0)
    for names in ("12", "1234"):
        assert [chain.actions(datasets=order) for order in (names, names[::-1])] == [["wrote"], ["up to date"]]
    assert len(chain.outputs()) == 2


def test_two_windows_with_one_start_are_both_kept(chain):
    chain.arrive(0), chain.arrive(2880)
    for expected in ("wrote", "up to date"):
        for end in ("2015-01-07", "2015-02-01"):
            assert chain.actions("--start", "2015-01-01", "--end", end, period=None) == [expected]
    assert chain.lines_held() == [2, 4]
