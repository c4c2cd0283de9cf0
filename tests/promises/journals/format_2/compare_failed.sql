PRAGMA application_id = 1934775117;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE model (part TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "model" VALUES('name','"shop"');
INSERT INTO "model" VALUES('decisions','{"level": {"kind": "Real", "low": 0, "high": 10, "start": null, "scale": null, "log": false, "step": null, "size": null}, "staff": {"kind": "Integer", "low": 1, "high": 5, "start": null, "step": 1, "size": null}}');
INSERT INTO "model" VALUES('pinned','{}');
INSERT INTO "model" VALUES('options','{"until": null, "split_streams": false}');
INSERT INTO "model" VALUES('settings','{"fragile": {"text": "True", "hash": "1635596b22a7c455"}}');
CREATE TABLE results (id INTEGER PRIMARY KEY, document TEXT NOT NULL);
CREATE TABLE runs (id INTEGER PRIMARY KEY, purpose TEXT NOT NULL, x TEXT NOT NULL, seed INTEGER NOT NULL,
    occurrence INTEGER NOT NULL, responses TEXT NOT NULL, seconds REAL NOT NULL, failure TEXT,
    traceback TEXT, printed TEXT, timeout REAL, others TEXT, chance TEXT, course TEXT);
INSERT INTO "runs" VALUES(1,'evaluation','{"level": 4.0, "staff": 2}',3605107396,0,'{"cost": 22.972748261457866, "wait": 3.9355098439595695}',4.136869999911141349e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(2,'evaluation','{"level": 4.0, "staff": 2}',3920033602,0,'{"cost": 24.878601810600024, "wait": 4.015496060515801}',1.74029999925551237538e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(3,'evaluation','{"level": 4.0, "staff": 2}',3968204452,0,'{"cost": 22.597242607494493, "wait": 3.8659727237422836}',1.17025000008652568794e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(4,'evaluation','{"level": 4.0, "staff": 2}',362371920,0,'{"cost": 21.27107196531793, "wait": 4.12958539325231}',8.38650000787311e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(5,'evaluation','{"level": 4.0, "staff": 2}',361381452,0,'{"cost": 22.83770438536344, "wait": 4.118609539868762}',7.35799999347364e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(6,'evaluation','{"level": 4.0, "staff": 2}',538722627,0,'{"cost": 24.477446661015545, "wait": 4.106811706314791}',6.97240000135934678837e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(7,'evaluation','{"level": 4.0, "staff": 2}',2437079267,0,'{}',7.09938999989390140399e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
COMMIT;
