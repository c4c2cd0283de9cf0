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
INSERT INTO "runs" VALUES(1,'check','{"level": 4.0, "staff": 2}',1910675464,0,'{"cost": 21.820798023126756, "wait": 4.1321173652548975}',4.1781300001275667455e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(2,'check','{"level": 4.0, "staff": 2}',1572688741,0,'{"cost": 22.44696741477869, "wait": 3.9854746432101944}',1.88300999980128835886e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(3,'check','{"level": 4.0, "staff": 2}',1910675464,1,'{"cost": 21.820798023126756, "wait": 4.1321173652548975}',1.08522000118682626634e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(4,'check','{"level": 4.0, "staff": 2}',1910675464,2,'{"cost": 21.820798023126756, "wait": 4.1321173652548975}',7.68840000091586261987e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(5,'check','{"level": 4.0, "staff": 2}',1882202497,0,'{"cost": 22.63954461658201, "wait": 4.127930911925694}',8.47559999783698e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(6,'check','{"level": 4.0, "staff": 2}',2228620570,0,'{"cost": 21.56944820139734, "wait": 3.8775449424610997}',7.82059998982731485739e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(7,'check','{"level": 4.0, "staff": 2}',334961748,0,'{"cost": 22.558462362462187, "wait": 3.8128429489629463}',7.34490001832455163821e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(8,'check','{"level": 4.0, "staff": 2}',1732182853,0,'{"cost": 22.695226357095645, "wait": 3.880201726092297}',8.65800000156014e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(9,'check','{"level": 4.0, "staff": 2}',2095618232,0,'{"cost": 23.313234803000036, "wait": 4.361717782098585}',6.71099999181024e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(10,'check','{"level": 4.0, "staff": 2}',271489215,0,'{"cost": 23.36197195706678, "wait": 3.8690712166675527}',6.67700001031335e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(11,'check','{"level": 4.0, "staff": 2}',895894804,0,'{"cost": 21.65637009811202, "wait": 4.00933060622082}',6.09809999332355801016e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(12,'check','{"level": 4.0, "staff": 2}',2759485341,0,'{"cost": 22.333027782249733, "wait": 3.8099159143446815}',6.85520001297845738008e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(13,'check','{"level": 4.0, "staff": 2}',3140030728,0,'{"cost": 21.808953169014675, "wait": 4.070968537220181}',6.09510000231239246204e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(14,'check','{"level": 4.0, "staff": 2}',1321836110,0,'{"cost": 22.397321153820002, "wait": 3.998066724448334}',6.06200001129764132201e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(15,'check','{"level": 4.0, "staff": 2}',3166111593,0,'{"cost": 22.657021781751812, "wait": 3.98032243904856}',5.93279999065998708829e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(16,'check','{"level": 4.0, "staff": 2}',1083158447,0,'{}',4.66777599990564340259e-03,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(17,'check','{"level": 0.0, "staff": 2}',1882202497,0,'{"cost": 30.63954461658201, "wait": 4.127930911925694}',4.27573100000699923839e-03,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(18,'check','{"level": 0.0, "staff": 2}',2228620570,0,'{"cost": 29.56944820139734, "wait": 3.8775449424610997}',1.78675999904953641816e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(19,'check','{"level": 0.0, "staff": 2}',334961748,0,'{"cost": 30.558462362462187, "wait": 3.8128429489629463}',7.85780000569502590224e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(20,'check','{"level": 10.0, "staff": 2}',1882202497,0,'{"cost": 70.63954461658201, "wait": 4.127930911925694}',7.05659999766794499009e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(21,'check','{"level": 10.0, "staff": 2}',2228620570,0,'{"cost": 69.56944820139734, "wait": 3.8775449424610997}',6.01589999860152602195e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(22,'check','{"level": 10.0, "staff": 2}',334961748,0,'{"cost": 70.55846236246218, "wait": 3.8128429489629463}',5.64339998163632117211e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(23,'check','{"level": 4.0, "staff": 1}',1882202497,0,'{"cost": 21.63954461658201, "wait": 8.127930911925695}',8.97639999948296463117e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(24,'check','{"level": 4.0, "staff": 1}',2228620570,0,'{"cost": 20.56944820139734, "wait": 7.8775449424611}',6.99039999290107516571e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(25,'check','{"level": 4.0, "staff": 1}',334961748,0,'{"cost": 21.558462362462187, "wait": 7.812842948962946}',5.69649998851673444733e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(26,'check','{"level": 4.0, "staff": 5}',1882202497,0,'{"cost": 25.63954461658201, "wait": 1.7279309119256945}',5.56429999960528220981e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(27,'check','{"level": 4.0, "staff": 5}',2228620570,0,'{"cost": 24.56944820139734, "wait": 1.4775449424610996}',5.49720000435627298429e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(28,'check','{"level": 4.0, "staff": 5}',334961748,0,'{"cost": 25.558462362462187, "wait": 1.4128429489629464}',5.47909999113471712917e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(29,'check','{"level": 4.5, "staff": 2}',1882202497,0,'{"cost": 23.88954461658201, "wait": 4.127930911925694}',8.25740000891528325155e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(30,'check','{"level": 4.5, "staff": 2}',2228620570,0,'{"cost": 22.81944820139734, "wait": 3.8775449424610997}',1.28601999904276453889e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(31,'check','{"level": 4.5, "staff": 2}',334961748,0,'{"cost": 23.808462362462187, "wait": 3.8128429489629463}',5.79259999540227e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(32,'check','{"level": 4.5, "staff": 2}',1732182853,0,'{"cost": 23.945226357095645, "wait": 3.880201726092297}',5.8004600009553541895e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(33,'check','{"level": 4.5, "staff": 2}',2095618232,0,'{"cost": 24.563234803000036, "wait": 4.361717782098585}',6.90340000119249452836e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(34,'check','{"level": 4.5, "staff": 2}',271489215,0,'{"cost": 24.61197195706678, "wait": 3.8690712166675527}',0.00025145499989776,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(35,'check','{"level": 4.5, "staff": 2}',895894804,0,'{"cost": 22.90637009811202, "wait": 4.00933060622082}',7.9627999866715981625e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(36,'check','{"level": 4.5, "staff": 2}',2759485341,0,'{"cost": 23.583027782249733, "wait": 3.8099159143446815}',5.85469999805354746058e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(37,'check','{"level": 4.5, "staff": 2}',3140030728,0,'{"cost": 23.058953169014675, "wait": 4.070968537220181}',1.32698000015807338058e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(38,'check','{"level": 4.5, "staff": 2}',1321836110,0,'{"cost": 23.647321153820002, "wait": 3.998066724448334}',5.92580001921305665746e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(39,'check','{"level": 4.5, "staff": 2}',3166111593,0,'{"cost": 23.907021781751812, "wait": 3.98032243904856}',5.12460001118597574532e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(40,'check','{"level": 4.5, "staff": 2}',1083158447,0,'{}',4.32004999993296223692e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(41,'check','{"level": 4.0, "staff": 3}',1882202497,0,'{"cost": 23.63954461658201, "wait": 2.794597578592361}',1.07329999991634394973e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(42,'check','{"level": 4.0, "staff": 3}',2228620570,0,'{"cost": 22.56944820139734, "wait": 2.5442116091277662}',7.11360000877903075888e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(43,'check','{"level": 4.0, "staff": 3}',334961748,0,'{"cost": 23.558462362462187, "wait": 2.479509615629613}',6.08810000812809448689e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(44,'check','{"level": 4.0, "staff": 3}',1732182853,0,'{"cost": 23.695226357095645, "wait": 2.5468683927589635}',5.43210001069383e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(45,'check','{"level": 4.0, "staff": 3}',2095618232,0,'{"cost": 24.313234803000036, "wait": 3.028384448765251}',5.26690000697271898388e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(46,'check','{"level": 4.0, "staff": 3}',271489215,0,'{"cost": 24.36197195706678, "wait": 2.5357378833342192}',5.99800000600225757807e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(47,'check','{"level": 4.0, "staff": 3}',895894804,0,'{"cost": 22.65637009811202, "wait": 2.675997272887486}',5.7284999911644263193e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(48,'check','{"level": 4.0, "staff": 3}',2759485341,0,'{"cost": 23.333027782249733, "wait": 2.476582581011348}',5.25489999745332170277e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(49,'check','{"level": 4.0, "staff": 3}',3140030728,0,'{"cost": 22.808953169014675, "wait": 2.737635203886848}',5.77570001496496843174e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(50,'check','{"level": 4.0, "staff": 3}',1321836110,0,'{"cost": 23.397321153820002, "wait": 2.6647333911150004}',5.07960000959428725764e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(51,'check','{"level": 4.0, "staff": 3}',3166111593,0,'{"cost": 23.657021781751812, "wait": 2.6469891057152264}',4.96140000905143097043e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(52,'check','{"level": 4.0, "staff": 3}',1083158447,0,'{}',3.30192999854261870495e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
COMMIT;
