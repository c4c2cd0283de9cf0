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
INSERT INTO "runs" VALUES(1,'evaluation','{"level": 4.0, "staff": 2}',3605107396,0,'{"cost": 22.972748261457866, "wait": 3.9355098439595695}',6.24711999989813193678e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(2,'evaluation','{"level": 4.0, "staff": 2}',3920033602,0,'{"cost": 24.878601810600024, "wait": 4.015496060515801}',2.73788999948010314255e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(3,'evaluation','{"level": 4.0, "staff": 2}',3968204452,0,'{"cost": 22.597242607494493, "wait": 3.8659727237422836}',1.7635300014262611512e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(4,'evaluation','{"level": 4.0, "staff": 2}',362371920,0,'{"cost": 21.27107196531793, "wait": 4.12958539325231}',1.25737999951525125652e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(5,'evaluation','{"level": 4.0, "staff": 2}',361381452,0,'{"cost": 22.83770438536344, "wait": 4.118609539868762}',1.10824999865144491195e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(6,'evaluation','{"level": 4.0, "staff": 2}',538722627,0,'{"cost": 24.477446661015545, "wait": 4.106811706314791}',1.31096000131947221234e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(7,'evaluation','{"level": 4.0, "staff": 2}',2437079267,0,'{"cost": 23.294574054841743, "wait": 4.1842804290787825}',1.1165700016135815531e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
COMMIT;
