PRAGMA application_id = 1934775117;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE model (part TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "model" VALUES('name','"shop"');
INSERT INTO "model" VALUES('decisions','{"level": {"kind": "Real", "low": 0, "high": 10, "start": null, "scale": null, "log": false, "step": null, "size": null}, "staff": {"kind": "Integer", "low": 1, "high": 5, "start": null, "step": 1, "size": null}}');
INSERT INTO "model" VALUES('pinned','{}');
INSERT INTO "model" VALUES('options','{"until": null, "split_streams": false}');
INSERT INTO "model" VALUES('settings','{"fragile": {"text": "False", "hash": "28fccb027fda306e"}}');
CREATE TABLE results (id INTEGER PRIMARY KEY, document TEXT NOT NULL);
CREATE TABLE runs (id INTEGER PRIMARY KEY, purpose TEXT NOT NULL, x TEXT NOT NULL, seed INTEGER NOT NULL,
    occurrence INTEGER NOT NULL, responses TEXT NOT NULL, seconds REAL NOT NULL, failure TEXT,
    traceback TEXT, printed TEXT, timeout REAL, others TEXT, chance TEXT, course TEXT);
INSERT INTO "runs" VALUES(1,'evaluation','{"level": 4.0, "staff": 2}',3605107396,0,'{"cost": 22.972748261457866, "wait": 3.9355098439595695}',4.28638999892427818849e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(2,'evaluation','{"level": 4.0, "staff": 2}',3920033602,0,'{"cost": 24.878601810600024, "wait": 4.015496060515801}',1.52396999965276336297e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(3,'evaluation','{"level": 4.0, "staff": 2}',3968204452,0,'{"cost": 22.597242607494493, "wait": 3.8659727237422836}',9.93579999430949101224e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(4,'evaluation','{"level": 4.0, "staff": 2}',362371920,0,'{"cost": 21.27107196531793, "wait": 4.12958539325231}',7.86880000305245630443e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(5,'evaluation','{"level": 4.0, "staff": 2}',361381452,0,'{"cost": 22.83770438536344, "wait": 4.118609539868762}',2.46448000098098418675e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(6,'evaluation','{"level": 4.0, "staff": 2}',538722627,0,'{"cost": 24.477446661015545, "wait": 4.106811706314791}',1.34640999931434635072e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(7,'evaluation','{"level": 4.0, "staff": 2}',2437079267,0,'{"cost": 23.294574054841743, "wait": 4.1842804290787825}',8.17420000203128438442e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(8,'evaluation','{"level": 4.0, "staff": 2}',2932595292,0,'{"cost": 25.10906736675483, "wait": 3.980674515465611}',8.82619999629241647198e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(9,'evaluation','{"level": 4.0, "staff": 2}',828676403,0,'{"cost": 24.770887775093264, "wait": 3.960226556829815}',6.85519999024109e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(10,'evaluation','{"level": 4.0, "staff": 2}',2251714832,0,'{"cost": 23.980249410188407, "wait": 3.8998749241904425}',6.04499998644314473494e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(11,'evaluation','{"level": 4.0, "staff": 2}',1585372830,0,'{"cost": 23.56939720726308, "wait": 3.9963494010498852}',6.27540000550652621313e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(12,'evaluation','{"level": 4.0, "staff": 2}',3844379735,0,'{"cost": 22.82917406426397, "wait": 3.856027243593963}',5.94589998854644363746e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(13,'evaluation','{"level": 4.0, "staff": 2}',4005328652,0,'{"cost": 23.033158159662232, "wait": 4.078676361974465}',5.6565000022601452656e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(14,'evaluation','{"level": 4.0, "staff": 2}',3603885683,0,'{"cost": 20.228749514583818, "wait": 4.039422300383279}',5.60329999643727205693e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(15,'evaluation','{"level": 4.0, "staff": 2}',4028895590,0,'{"cost": 24.53728246803444, "wait": 4.052318676525896}',5.598400002782e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
COMMIT;
