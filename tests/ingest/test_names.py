"""Names that mean something else than they usually do, and unusual names that are clear all the same."""

import networkx as nx
import pandas as pd
import pytest

from reachdb.errors import InputError


@pytest.mark.parametrize(
    "content",
    [
        "txn,account,counterparty,amount,start,end\n1,10,20,5.0,1,1\n",
        "start,end,account,counterparty,amount\n3,1,10,20,5.0\n",
        "txn,account,counterparty,amount,from,to\n1,10,20,5.0,1,1\n",
        "firm,client,from,to\na,b,2019,2021\n",
        "from,to,firm,client\n09:00,09:30,a,b\n",
        "gene,protein,start,end\ng,p,100,250\n",
        "gene,protein,start,end,length\ng,p,100,250,151\n",
        "gene,protein,start_pos,end_pos\ng,p,100,250\n",
        "person,friend,a,b\nann,bob,1,2\n",
        "company,owned,source\nA,B,filing\n",
        "account,counterparty,from_currency,to_currency\n1,2,EUR,USD\n",
        "owned,stake,since\nA,0.5,2020-01-01\n",
        "owned,stake,since\nA,0.5,2020\n",
        "owned,stake,acquired\nA,0.5,28.03.2021\n",
        "ticker,weight,reported\nA,0.5,2020-03\n",
        "holding,weight,currency\nA,0.5,EUR\n",
        "ticker,weight,sector\nA,0.5,Energy\n",
        "company,held\nA,0.5\nB,0.25\n",
        "company,price\nA,12\nB,13\n",
        "owned,stake,listed\nA,0.5,true\n",
        "from,to,rate\n2020-01-01,2021-01-01,5\n",
        "2020-01-01,10,20\n2020-01-02,20,30\n",
        "A,0.5\nB,0.25\n",
        "src_ip,dst_ip,src_port,dst_port\na,b,1,2\n",
        "level,employee,manager\n0,a,b\n1,c,a\n",
    ],
)
def test_columns_that_may_not_hold_the_keys_are_asked_about(read_saved, content):
    with pytest.raises(InputError, match="cannot tell which columns hold the source and the target"):
        read_saved(content)
    assert read_saved(content, source=0, target=1, weight=False).edges


def test_typed_dates_are_no_keys_either(read):
    frame = pd.DataFrame({"owned": ["A"], "stake": [0.5], "acquired": pd.to_datetime(["2020-01-01"])})
    with pytest.raises(InputError, match='"acquired" holds dates'):
        read(frame)
    assert read(frame, fixed_source="F").edges == [("F", "A", 0.5)]


def test_one_given_end_is_not_paired_with_a_bound_or_a_date(read_saved):
    with pytest.raises(InputError, match="which column holds the target"):
        read_saved("txn,account,counterparty,start,end\n1,10,20,1,1\n", source="account")
    with pytest.raises(InputError, match="which column holds the target"):
        read_saved("acquired,stake\n2020-01-01,0.5\n", fixed_source="F")


@pytest.mark.parametrize(
    ("content", "edge"),
    [
        ("bom_no,parent_item,child_item,qty,uom\n7,bike,wheel,2,EA\n", ("bike", "wheel", 2)),
        ("from_stop_id,to_stop_id,transfer_type,min_transfer_time\n1,2,2,60\n", (1, 2, 1)),
        ("trip,route,toStop,fromStop\nt,r,b,a\n", ("a", "b", 1)),
        ("proto,dstip,srcip\ntcp,b,a\n", ("a", "b", 1)),
        ("bike,start_station,end_station,start_time,end_time\nx,a,b,09:00,09:30\n", ("a", "b", 1)),
        ("parent_part,child_part,parent_desc,child_desc,valid_from,valid_to\na,b,x,y,1,2\n", ("a", "b", 1)),
        ("day,from_currency,to_currency,weight\nMon,EUR,USD,2\n", ("EUR", "USD", 2)),
        ("id,start,end,length,name,highway\n7,1,2,5,High St,primary\n", (1, 2, 5)),
        ("from,to,from_city,to_city,lit,paved\n1,2,Ely,Ely,yes,yes\n", (1, 2, 1)),
        ("way,street,start,end,length\n7,High St,1,2,5\n", (1, 2, 5)),
        ("package,version\n1,2\n", (1, 2, 1)),
        ("from,to,road,city\n1,2,High St,Ely\n", (1, 2, 1)),
        ("line,operator,start,end\nU1,BVG,Ost,West\n", ("Ost", "West", 1)),
        ("way,tile,start_node,end_node\nw,t,1,2\n", (1, 2, 1)),
        ("source,destination,carrier\na,b,c\n", ("a", "b", 1)),
        ("owner,owned,source\na,b,filing\n", ("a", "b", 1)),
        ("product,category\n1,2\n", (1, 2, 1)),
        ("patient,diagnosis\n1,250.01\n", ("1", "250.01", 1)),
        ("from,to\n0.1,0.2\n", ("0.1", "0.2", 1)),
        ("from,to\n12 Oak 2000,Ely\n", ("12 Oak 2000", "Ely", 1)),
        ("source,target\n2020-01-01,a\n", ("2020-01-01", "a", 1)),
        ("source,target,cost_id\n1,2,7\n", (1, 2, 1)),
    ],
)
def test_columns_that_are_clear_need_no_option(read_saved, content, edge):
    assert read_saved(content).edges == [edge]


def test_the_weight_of_a_part_is_not_taken_for_its_quantity(read_saved):
    with pytest.raises(InputError, match="Pass weight='qty'"):
        read_saved("assembly,component,qty,weight\nbike,wheel,2,0.9\n")
    assert read_saved("fund,holding,quantity,weight\nF,A,200,0.9\n").weights == [0.9]


def test_a_time_is_not_offered_as_the_weight(read_saved):
    with pytest.raises(InputError, match=r"Pass weight= \(--weight\)"):
        read_saved("1 2 1289241912\n")


@pytest.mark.parametrize("content", ["name,a,b\na,0,1\nb,1,0\n", ",1,2\n1,0,1\n2,1,0\n"])
def test_a_matrix_is_no_edge_list(read_saved, content):
    with pytest.raises(InputError, match="adjacency matrix"):
        read_saved(content, skip_bad_rows=True, header=content[0] == "n")


@pytest.mark.parametrize("name", ["length", "Weight", "cost", "Distance (km)"])
def test_the_names_of_weights_count_in_a_networkx_graph(read, name):
    graph = nx.DiGraph([(1, 2, {name: 5, "lanes": 2})])
    assert read(graph).edges == read(graph.edges(data=True)).edges == [(1, 2, 5)]
    assert read(graph, weight=False).edges == [(1, 2, 1)]


def test_other_attributes_of_a_networkx_graph_are_no_weights(read):
    reading = read(nx.DiGraph([(1, 2, {"km": 5, "value": "high"})]))
    assert reading.edges == [(1, 2, 1)]
    assert "pass weight='km'" in str(reading.report)
    with pytest.raises(InputError, match='"length" or "cost"'):
        read(nx.DiGraph([(1, 2, {"length": 5, "cost": 2})]))
    with pytest.raises(InputError, match=r"edge 2: the weight .* is missing"):
        read(nx.DiGraph([(1, 2, {"length": 5}), (2, 3, {})]))


@pytest.mark.parametrize("top", ["% bip unweighted\n", "userId movieId\n"])
def test_the_sides_of_a_bipartite_graph_are_not_merged(read_saved, top):
    content = top + "1 1\n1 2\n2 1\n"
    with pytest.raises(InputError, match="bipartite=True"):
        read_saved(content, skip_bad_rows=True)
    assert [edge[:2] for edge in read_saved(content, bipartite=True).edges] == [
        ("left:1", "right:1"),
        ("left:1", "right:2"),
        ("left:2", "right:1"),
    ]
    assert read_saved(content, bipartite=False).edges[0] == (1, 1, 1)
    assert read_saved(top + "1 3\n2 3\n").edges == [(1, 3, 1), (2, 3, 1)]
