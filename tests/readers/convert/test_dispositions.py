"""Tables of dispositions."""


def test_dispositions(read, refusal):
    header = "test,lot,unit,time,count,action,reason\n"
    result = read(header + 'HTOL,,U7,,,Discounted,"EOS, from the socket"\nHTOL,A,,168h,2,remove,sent to FA\n')
    assert result.rows("lot unit time count action reason") == [
        (None, "U7", None, 1, "discount", "EOS, from the socket"),
        ("A", None, 168, 2, "remove", "sent to FA"),
    ]
    assert "it names no unit" in refusal(header + "HTOL,A,,168,,remove,lost\n")
    assert "column 'reason': the cell is empty" in refusal(header + "HTOL,A,U1,,,remove,\n")
    assert "Did you mean 'discount'?" in refusal(header + "HTOL,A,U1,,,discont,EOS\n")
