PRAGMA application_id = 1934775117;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE model (part TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "model" VALUES('name','"shop"');
INSERT INTO "model" VALUES('decisions','{"staff": {"kind": "Integer", "low": 1, "high": 5, "start": null, "step": 1, "size": null}}');
INSERT INTO "model" VALUES('pinned','{"level": 3.0}');
INSERT INTO "model" VALUES('options','{"until": null, "split_streams": false}');
INSERT INTO "model" VALUES('settings','{"fragile": {"text": "True", "hash": "1635596b22a7c455"}}');
CREATE TABLE results (id INTEGER PRIMARY KEY, document TEXT NOT NULL);
CREATE TABLE runs (id INTEGER PRIMARY KEY, purpose TEXT NOT NULL, x TEXT NOT NULL, seed INTEGER NOT NULL,
    occurrence INTEGER NOT NULL, responses TEXT NOT NULL, seconds REAL NOT NULL, failure TEXT,
    traceback TEXT, printed TEXT, timeout REAL, others TEXT, chance TEXT, course TEXT);
INSERT INTO "runs" VALUES(1,'certificate','{"staff": 2}',2530244363,0,'{"cost": 22.05881519191942, "wait": 4.039159476058565}',6.13745999999082414433e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(2,'certificate','{"staff": 2}',759351220,0,'{"cost": 22.195367731136617, "wait": 4.117472445983151}',3.07449000047199660912e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(3,'certificate','{"staff": 2}',2810063084,0,'{}',1.18720199998278985731e-03,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
COMMIT;
