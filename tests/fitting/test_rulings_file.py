def test_the_notes_on_a_file_of_rulings_are_shown(tmmp, tmp_path):
    (rulings := tmp_path / "r.csv").write_bytes(
        "Our rulings\npopulation,year,verdict\nSégou,2001,trust\n".encode("cp1252")
    )
    err = tmmp("fit", "mcpr-teaching", "--rulings", rulings, "--out", tmp_path / "f.nc")[2]
    assert "code page cp1252" in err and "r.csv: Left out 1 row: above the header" in err
