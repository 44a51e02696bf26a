"""A made-up system of two buses in the layout of RTS-GMLC's source tables, for three days of July 2020."""

import math

_GEN = (
    "GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
    "Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,"
    "Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,"
    "HR_avg_0,HR_incr_1,HR_incr_2,VOM,Emissions SO2 Lbs/MMBTU,Emissions CO2 Lbs/MMBTU,Pump Load MW,"
    "Storage Roundtrip Efficiency"
)
_NO_FUEL = "0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,NA,0,0,0"
TABLES = {
    "bus.csv": "Bus ID,MW Load,Area\n1,30,1\n2,90,1\n",
    "branch.csv": "UID,From Bus,To Bus,X,Cont Rating,STE Rating,Tr Ratio\nA1,1,2,0.1,150,180,1.02\n",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nDC1,1,2,10\n",
    "gen.csv": f"""{_GEN}
coal,1,STEAM,Coal,Coal,200,80,4,8,2,12,10,3,500,400,300,50,2,0.4,0.7,1,12000,9000,9500,1,Unit-specific,210,0,0
turbine,2,CT,Gas CT,NG,100,20,1,1,5,1,0.5,0.2,90,60,30,0,4,0.2,1,NA,13000,9000,NA,0,0.001,118,0,0
condenser,2,SYNC_COND,Sync_Cond,Sync_Cond,0,0,{_NO_FUEL},0,0
wind,1,WIND,Wind,Wind,60,0,{_NO_FUEL},0,0
roofs,2,RTPV,Solar RTPV,Solar,60,0,{_NO_FUEL},0,0
tower,2,CSP,CSP,Solar,20,5,{_NO_FUEL},0,0
battery,2,STORAGE,Storage,Storage,10,0,{_NO_FUEL},10,81
""",
    "storage.csv": """GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position
tower,salt,0.1,0,head
battery,upper,0.03,0.015,head
battery,lower,0.03,0.015,tail
""",
    "reserves.csv": """Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,\
Eligible Device SubCategories,Direction
Spin_Up_R1,600,5,1,"(Gas CT,Coal,Wind,CSP)",Up
Flex_Down,1200,4,"(1,2)",(Coal),Down
""",
    "simulation_objects.csv": """Simulation_Parameters,DAY_AHEAD,REAL_TIME
Period_Resolution,3600,1800
Reserve_Products,"(Spin_Up, Flex_Down)",(Spin_Up)
""",
}
_POINTED = [
    ("Area", "1", "MW Load"),
    ("Generator", "wind", "PMax MW"),
    ("Generator", "roofs", "PMax MW"),
    ("Generator", "roofs", "PMin MW"),
    ("Generator", "salt", "Natural_Inflow"),
]
DAYS = (5, 6, 7)


def write_tables(root, days=DAYS):
    """Returns the folder of source tables. In real time there is less wind."""
    folder, series = root / "SourceData", root / "timeseries_data_files"
    folder.mkdir(parents=True)
    series.mkdir()
    pointers = ["Simulation,Category,Object,Parameter,Scaling Factor,Data File"]
    for market, count in (("DAY_AHEAD", 24), ("REAL_TIME", 48)):
        rows = ["Year,Month,Day,Period,1,wind,roofs,tower"]
        by_day = ["Year,Month,Day," + ",".join(str(period + 1) for period in range(count))]
        for day in days:
            for period in range(count):
                sun = max(-math.cos(2 * math.pi * period / count), 0)
                load = 140 + day + 110 * sun
                wind = 40 * 24 / count
                rows.append(f"2020,7,{day},{period + 1},{load:.1f},{wind},{9 * sun:.1f},{12 * sun:.1f}")
            by_day.append(f"2020,7,{day}," + ",".join(str(day + period % 2) for period in range(count)))
        (series / f"{market}_all.csv").write_text("\n".join(rows))
        (series / f"{market}_spin.csv").write_text("\n".join(by_day))
        pointers += [
            f"{market},{','.join(each)},7,../timeseries_data_files/{market}_ALL.csv" for each in _POINTED
        ]
        pointers.append(
            f"{market},Reserve,Spin_Up_R1,Requirement,1,../timeseries_data_files/{market}_spin.csv"
        )
    for name, text in (TABLES | {"timeseries_pointers.csv": "\n".join(pointers)}).items():
        (folder / name).write_text(text)
    return folder
