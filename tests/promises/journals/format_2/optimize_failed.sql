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
INSERT INTO "results" VALUES(1,'{"x": {"level": 2.9962757562194704, "staff": 2}, "objective": {"mean": 22.832043258913252, "low": 12.671061596810473, "high": 32.99302492101603, "replications": 2, "quality": "rough"}, "responses": {"cost": {"mean": 22.832043258913252, "low": 12.671061596810473, "high": 32.99302492101603, "replications": 2, "quality": "rough"}, "wait": {"mean": 4.033447986693599, "low": 3.4608203165987907, "high": 4.6060756567884065, "replications": 2, "quality": "rough"}}, "feasible": false, "certificate": {"verdict": "inconclusive", "reason": "The model failed in some of the final runs, so no certificate holds.", "p_value": null, "multipliers": {}, "gap_bound": null, "constraints": {"wait <= 5": {"estimate": {"mean": null, "low": null, "high": null, "replications": 0, "quality": "sound"}, "bound": 5.0, "margin": null, "allowance": 0.1, "state": "undecided"}, "level <= 2 * staff + 1": {"estimate": {"mean": -1.0037242437805296, "low": -1.0037242437805296, "high": -1.0037242437805296, "replications": 0, "quality": "sound"}, "bound": 1.0, "margin": 2.0037242437805296, "allowance": 0.0, "state": "slack"}}, "runs": 0, "x": {"level": 2.9962757562194704, "staff": 2}, "tolerance": null, "alpha": 0.05, "neighbourhood": null, "runs_needed": 600, "rarest": 0.02, "scope": "local", "better": null}, "runs": 110, "stop_reason": "budget", "history": [{"runs": 12, "x": {"level": 3.02624, "staff": 2}, "estimate": 20.949054382957335}, {"runs": 16, "x": {"level": 2.97276, "staff": 2}, "estimate": 20.988624137234748}, {"runs": 20, "x": {"level": 2.985556258384528, "staff": 2}, "estimate": 20.993870619252412}, {"runs": 24, "x": {"level": 2.9950762583845276, "staff": 2}, "estimate": 21.242821703545747}, {"runs": 28, "x": {"level": 2.9973162583845276, "staff": 2}, "estimate": 21.246840405581686}, {"runs": 32, "x": {"level": 2.995916258384528, "staff": 2}, "estimate": 21.65239664564241}, {"runs": 36, "x": {"level": 2.9946554451332665, "staff": 2}, "estimate": 21.65491583791907}, {"runs": 43, "x": {"level": 2.9946554451332665, "staff": 2}, "estimate": 22.00890978422578}, {"runs": 51, "x": {"level": 2.9935225966125505, "staff": 2}, "estimate": 22.013705698527}, {"runs": 55, "x": {"level": 2.9935225966125505, "staff": 2}, "estimate": 21.683852826300622}, {"runs": 59, "x": {"level": 2.9935225966125505, "staff": 2}, "estimate": 21.694797075053717}, {"runs": 63, "x": {"level": 2.9935225966125505, "staff": 2}, "estimate": 21.80211874365813}, {"runs": 68, "x": {"level": 2.993840931393864, "staff": 2}, "estimate": 21.79788938529548}, {"runs": 73, "x": {"level": 2.9943628538735862, "staff": 2}, "estimate": 21.838497144721362}, {"runs": 79, "x": {"level": 2.994476668705825, "staff": 2}, "estimate": 21.83442133686415}, {"runs": 85, "x": {"level": 2.9950034122338485, "staff": 2}, "estimate": 21.66373963972574}, {"runs": 99, "x": {"level": 2.9955884328230495, "staff": 2}, "estimate": 21.71436650407901}, {"runs": 106, "x": {"level": 2.9962757562194704, "staff": 2}, "estimate": 21.65756018853973}], "gain": null, "constraints": {"wait <= 5": {"estimate": {"mean": 4.033447986693599, "low": 3.4608203165987907, "high": 4.6060756567884065, "replications": 2, "quality": "rough"}, "bound": 5.0, "margin": 0.9665520133064014, "allowance": 0.1, "state": "slack"}, "level <= 2 * staff + 1": {"estimate": {"mean": -1.0037242437805296, "low": -1.0037242437805296, "high": -1.0037242437805296, "replications": 0, "quality": "sound"}, "bound": 1.0, "margin": 2.0037242437805296, "allowance": 0.0, "state": "slack"}}, "other_optima": [], "range_seen": 0.32, "failures": [{"x": {"level": 2.991218928786003, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9921467891049254, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9953384107168572, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 3.026919227727393, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.997707918012344, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9897696323829197, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9965536805859743, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.903165105052307, "staff": 2}, "seed": 3592346727, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9960406335947716, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9954975874130922, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9948362393525394, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9958456353586462, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9938907391227305, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9950263972211193, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 3.003633610021458, "staff": 2}, "seed": 3442939181, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9962757562194704, "staff": 2}, "seed": 1329138817, "reason": "ValueError: the till jammed"}, {"x": {"level": 2.9962757562194704, "staff": 2}, "seed": 4290968167, "reason": "ValueError: the till jammed"}], "format": 1, "kind": "optimize", "setup": {"model": "shop", "decisions": {"level": {"kind": "Real", "low": 0, "high": 10, "start": null, "scale": null, "log": false, "step": null, "size": null}, "staff": {"kind": "Integer", "low": 1, "high": 5, "start": null, "step": 1, "size": null}}, "pinned": {}, "goal": {"objective": "cost", "maximize": false, "subject_to": ["wait <= 5", "level <= 2 * staff + 1"], "wholes": ["", ""]}, "start": {"level": 5.0, "staff": 3}, "solver": "TwoStage(caution=0.8)", "budget": 110, "seed": 0, "alpha": 0.05, "options": {"tolerance": 0.02, "atol": 0.0, "allowance": {}, "rarest": 0.02, "time_limit": null, "certify": true, "stop_early": true, "on_error": "avoid", "common_numbers": true}, "settings": {"fragile": true}, "versions": {"simopt-rsm": "0.2.0", "Python": "3.11.7", "simpy": "4.1.2", "numpy": "2.4.6", "scipy": "1.17.1"}, "command": "", "note": "", "warm_up": null}, "log": [[1910675464, 5.0, 3], [1572688741, 5.0, 3], [1910675464, 5.0, 3], [1910675464, 5.0, 3], [4021797789, 5.0, 3], [4021797789, 3.5, 2], [4021797789, 2.0, 2], [4021797789, 1.0, 1], [4021797789, 7.5, 4], [4021797789, 2.2595802363995343, 3], [4021797789, 4.794603633373254, 2], [4021797789, 7.151139312081605, 5], [937924504, 2.8617010825484903, 2], [937924504, 2.9490894267234156, 3], [937924504, 2.7025102991080847, 2], [937924504, 2.9410162645270796, 1], [937924504, 2.972493890055388, 2], [937924504, 2.9711041556320055, 2], [937924504, 2.950892421558032, 2], [937924504, 2.987656258384528, 2], [2121820736, 2.9806578042909084, 2], [2121820736, 2.979435202187449, 2], [2121820736, 2.9870701889715874, 2], [2121820736, 3.186810748834893, 2], [2121820736, 2.976401585946566, 2], [2121820736, 3.0058018464529423, 2], [2121820736, 3.018111533887137, 2], [2121820736, 3.0047770827314713, 2], [1399052792, 2.9978581641272104, 2], [1399052792, 3.021984433267138, 2], [1399052792, 3.0136684910716784, 2], [1399052792, 3.015552502093004, 2], [1399052792, 2.982460141343916, 2], [1399052792, 3.0130035344962813, 2], [1399052792, 2.9936754451332668, 2], [1399052792, 2.9935225966125505, 2], [3592346727, 2.991218928786003, 2], [3592346727, 2.9921467891049254, 2], [3592346727, 2.9953384107168572, 2], [3592346727, 3.026919227727393, 2], [3648883628, 2.991218928786003, 2], [3648883628, 2.9921467891049254, 2], [3648883628, 2.9953384107168572, 2], [3592346727, 2.997707918012344, 2], [3592346727, 2.9897696323829197, 2], [3592346727, 2.9965536805859743, 2], [3592346727, 2.903165105052307, 2], [3648883628, 2.997707918012344, 2], [3648883628, 2.9897696323829197, 2], [3648883628, 2.9965536805859743, 2], [3648883628, 2.903165105052307, 2], [2071840907, 2.9939309428694267, 2], [2071840907, 2.9924804006484202, 2], [2071840907, 2.996070951523459, 2], [2071840907, 2.9898621147101636, 2], [2071840907, 2.9905298414598374, 2], [2071840907, 2.9955884328230495, 2], [2071840907, 2.9903364807712713, 2], [2071840907, 2.9909639885302504, 2], [968485342, 2.993840931393864, 2], [968485342, 2.996785196878728, 2], [968485342, 2.9932092941959687, 2], [968485342, 2.9880029832305284, 2], [968485342, 2.9920153343831366, 2], [968485342, 2.9941066183197105, 2], [968485342, 2.9973754457504365, 2], [968485342, 2.9907733395254006, 2], [968485342, 2.99278650856209, 2], [2398148053, 2.9926911331966126, 2], [2398148053, 2.993561879369428, 2], [2398148053, 2.9943628538735862, 2], [2398148053, 2.993631617111791, 2], [2398148053, 2.9928876224910446, 2], [2398148053, 2.9962757562194704, 2], [2398148053, 2.994476668705825, 2], [2398148053, 2.995779576227347, 2], [2398148053, 2.9937075816116825, 2], [2398148053, 2.9932021534356994, 2], [2398148053, 2.992835324791109, 2], [70511782, 2.994285532845098, 2], [70511782, 2.9950034122338485, 2], [70511782, 2.99491590054586, 2], [70511782, 2.9928063583876634, 2], [70511782, 2.994923859165607, 2], [70511782, 2.994519614128022, 2], [3442939181, 2.9960406335947716, 2], [3442939181, 2.9954975874130922, 2], [3442939181, 2.9948362393525394, 2], [3442939181, 2.9958456353586462, 2], [3442939181, 2.9938907391227305, 2], [3442939181, 2.9950263972211193, 2], [3442939181, 3.003633610021458, 2], [3477946130, 2.9960406335947716, 2], [3477946130, 2.9954975874130922, 2], [3477946130, 2.9948362393525394, 2], [3477946130, 2.9958456353586462, 2], [3477946130, 2.9938907391227305, 2], [3477946130, 2.9950263972211193, 2], [3477946130, 3.003633610021458, 2], [2358678450, 2.9965706549488837, 2], [2358678450, 2.9954045536756824, 2], [2358678450, 2.993739776850598, 2], [2358678450, 2.996060011670542, 2], [2358678450, 2.9955131054071793, 2], [2358678450, 2.9961102860562874, 2], [2358678450, 2.9782504127336975, 2], [3992984365, 2.9962757562194704, 2], [3267468132, 2.9962757562194704, 2], [1329138817, 2.9962757562194704, 2], [4290968167, 2.9962757562194704, 2]]}');
CREATE TABLE runs (id INTEGER PRIMARY KEY, purpose TEXT NOT NULL, x TEXT NOT NULL, seed INTEGER NOT NULL,
    occurrence INTEGER NOT NULL, responses TEXT NOT NULL, seconds REAL NOT NULL, failure TEXT,
    traceback TEXT, printed TEXT, timeout REAL, others TEXT, chance TEXT, course TEXT);
INSERT INTO "runs" VALUES(1,'check','{"level": 5.0, "staff": 3}',1910675464,0,'{"cost": 25.820798023126756, "wait": 2.798784031921564}',5.62168999977075145579e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(2,'check','{"level": 5.0, "staff": 3}',1572688741,0,'{"cost": 26.44696741477869, "wait": 2.652141309876861}',2.74178999916330212727e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(3,'check','{"level": 5.0, "staff": 3}',1910675464,1,'{"cost": 25.820798023126756, "wait": 2.798784031921564}',1.34851999973761849105e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(4,'check','{"level": 5.0, "staff": 3}',1910675464,2,'{"cost": 25.820798023126756, "wait": 2.798784031921564}',8.83520001480064820498e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(5,'search','{"level": 5.0, "staff": 3}',4021797789,0,'{"cost": 25.86123037214842, "wait": 2.6979273472081604}',2.3881699985395243857e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(6,'search','{"level": 3.5, "staff": 2}',4021797789,0,'{"cost": 21.11123037214842, "wait": 4.031260680541494}',1.61951000109183951281e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(7,'search','{"level": 2.0, "staff": 2}',4021797789,0,'{"cost": 21.86123037214842, "wait": 4.031260680541494}',1.31244999920454574748e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(8,'search','{"level": 1.0, "staff": 1}',4021797789,0,'{"cost": 23.86123037214842, "wait": 8.031260680541493}',1.21250999882249743677e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(9,'search','{"level": 7.5, "staff": 4}',4021797789,0,'{"cost": 43.11123037214842, "wait": 2.031260680541494}',1.01230999916879227384e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(10,'search','{"level": 2.2595802363995343, "staff": 3}',4021797789,0,'{"cost": 22.40945179847859, "wait": 2.6979273472081604}',9.76850001279672142118e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(11,'search','{"level": 4.794603633373254, "staff": 2}',4021797789,0,'{"cost": 24.081832573064904, "wait": 4.031260680541494}',9.77259999217494623735e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(12,'search','{"level": 7.151139312081605, "staff": 5}',4021797789,0,'{"cost": 41.09318796045776, "wait": 1.6312606805414938}',8.4775999994235462509e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(13,'search','{"level": 2.8617010825484903, "staff": 2}',937924504,0,'{"cost": 21.155794386417572, "wait": 3.9636814822688735}',2.78135000144175137393e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(14,'search','{"level": 2.9490894267234156, "staff": 3}',937924504,0,'{"cost": 22.139259682320663, "wait": 2.63034814893554}',1.20530000003782333806e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(15,'search','{"level": 2.7025102991080847, "staff": 2}',937924504,0,'{"cost": 21.225167917986074, "wait": 3.9636814822688735}',1.091829999495530501e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(16,'search','{"level": 2.9410162645270796, "staff": 1}',937924504,0,'{"cost": 20.140146876899653, "wait": 7.963681482268873}',1.03223999985857517458e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(17,'search','{"level": 2.972493890055388, "staff": 2}',937924504,0,'{"cost": 21.1374243819336, "wait": 3.9636814822688735}',3.46127000057094846852e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(18,'search','{"level": 2.9711041556320055, "staff": 2}',937924504,0,'{"cost": 21.13750276567105, "wait": 3.9636814822688735}',1.50544999996782280504e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(19,'search','{"level": 2.950892421558032, "staff": 2}',937924504,0,'{"cost": 21.139079350109746, "wait": 3.9636814822688735}',8.34650002161652082577e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(20,'search','{"level": 2.987656258384528, "staff": 2}',937924504,0,'{"cost": 21.136820163806384, "wait": 3.9636814822688735}',7.06750001882028300315e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(21,'search','{"level": 2.9806578042909084, "staff": 2}',2121820736,0,'{"cost": 21.744289127252515, "wait": 4.176720935308717}',3.312740000183111988e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(22,'search','{"level": 2.979435202187449, "staff": 2}',2121820736,0,'{"cost": 21.744337917626734, "wait": 4.176720935308717}',1.80528999862872296944e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(23,'search','{"level": 2.9870701889715874, "staff": 2}',2121820736,0,'{"cost": 21.744082186730896, "wait": 4.176720935308717}',1.11916999912864412181e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(24,'search','{"level": 3.186810748834893, "staff": 2}',2121820736,0,'{"cost": 21.778813262597918, "wait": 4.176720935308717}',1.07168999875284498557e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(25,'search','{"level": 2.976401585946566, "staff": 2}',2121820736,0,'{"cost": 21.7444718918635, "wait": 4.176720935308717}',2.93457999987367657013e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(26,'search','{"level": 3.0058018464529423, "staff": 2}',2121820736,0,'{"cost": 21.74394866813993, "wait": 4.176720935308717}',1.13999999939551344141e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(27,'search','{"level": 3.018111533887137, "staff": 2}',2121820736,0,'{"cost": 21.74424303437741, "wait": 4.176720935308717}',7.72359999245964e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(28,'search','{"level": 3.0047770827314713, "staff": 2}',2121820736,0,'{"cost": 21.743937827237087, "wait": 4.176720935308717}',7.64139999773760791867e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(29,'search','{"level": 2.9978581641272104, "staff": 2}',1399052792,0,'{"cost": 22.926998252969916, "wait": 4.0294116992791835}',5.06175999817060073837e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(30,'search','{"level": 3.021984433267138, "staff": 2}',1399052792,0,'{"cost": 22.927476980815086, "wait": 4.0294116992791835}',1.62551999892457388341e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(31,'search','{"level": 3.0136684910716784, "staff": 2}',1399052792,0,'{"cost": 22.927180493157184, "wait": 4.0294116992791835}',1.01681999922220711596e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(32,'search','{"level": 3.015552502093004, "staff": 2}',1399052792,0,'{"cost": 22.927235545830364, "wait": 4.0294116992791835}',7.27379999716504244133e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(33,'search','{"level": 2.982460141343916, "staff": 2}',1399052792,0,'{"cost": 22.927301312150686, "wait": 4.0294116992791835}',3.08679999989180942066e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(34,'search','{"level": 3.0130035344962813, "staff": 2}',1399052792,0,'{"cost": 22.927162757418404, "wait": 4.0294116992791835}',1.40690000080212485045e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(35,'search','{"level": 2.9936754451332668, "staff": 2}',1399052792,0,'{"cost": 22.92703366550327, "wait": 4.0294116992791835}',8.11110000995540758594e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(36,'search','{"level": 2.9935225966125505, "staff": 2}',1399052792,0,'{"cost": 22.927035622263652, "wait": 4.0294116992791835}',6.96540000717504881322e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(37,'search','{"level": 2.991218928786003, "staff": 2}',3592346727,0,'{}',1.24565900000561669003e-03,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(38,'search','{"level": 2.9921467891049254, "staff": 2}',3592346727,0,'{}',0.000653134999993199,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(39,'search','{"level": 2.9953384107168572, "staff": 2}',3592346727,0,'{}',5.06184999949255143292e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(40,'search','{"level": 3.026919227727393, "staff": 2}',3592346727,0,'{}',3.97311999904559343121e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(41,'search','{"level": 2.991218928786003, "staff": 2}',3648883628,0,'{"cost": 23.480443142515654, "wait": 4.061595708145124}',1.53459000102884601801e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(42,'search','{"level": 2.9921467891049254, "staff": 2}',3648883628,0,'{"cost": 23.48042770822535, "wait": 4.061595708145124}',8.62090000737225636839e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(43,'search','{"level": 2.9953384107168572, "staff": 2}',3648883628,0,'{"cost": 23.480387765718632, "wait": 4.061595708145124}',7.12369999291695421561e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(44,'search','{"level": 2.997707918012344, "staff": 2}',3592346727,0,'{}',7.82637999918733839876e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(45,'search','{"level": 2.9897696323829197, "staff": 2}',3592346727,0,'{}',5.82649000079982215538e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(46,'search','{"level": 2.9965536805859743, "staff": 2}',3592346727,0,'{}',3.71434000044246204197e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(47,'search','{"level": 2.903165105052307, "staff": 2}',3592346727,0,'{}',3.17894999852796900086e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(48,'search','{"level": 2.997707918012344, "staff": 2}',3648883628,0,'{"cost": 23.480371288943825, "wait": 4.061595708145124}',1.71826000041619408875e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(49,'search','{"level": 2.9897696323829197, "staff": 2}',3648883628,0,'{"cost": 23.480470695725568, "wait": 4.061595708145124}',1.07650000018111313693e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(50,'search','{"level": 2.9965536805859743, "staff": 2}',3648883628,0,'{"cost": 23.480377912421492, "wait": 4.061595708145124}',9.1607000058502308093e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(51,'search','{"level": 2.903165105052307, "staff": 2}',3648883628,0,'{"cost": 23.48974303218352, "wait": 4.061595708145124}',9.36100000217265915125e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(52,'search','{"level": 2.9939309428694267, "staff": 2}',2071840907,0,'{"cost": 20.149321943168225, "wait": 3.8732046794046906}',3.49371000083920080214e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(53,'search','{"level": 2.9924804006484202, "staff": 2}',2071840907,0,'{"cost": 20.14934165408818, "wait": 3.8732046794046906}',1.82682000058775884099e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(54,'search','{"level": 2.996070951523459, "staff": 2}',2071840907,0,'{"cost": 20.149300547135702, "wait": 3.8732046794046906}',9.3910000032337848097e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(55,'search','{"level": 2.9898621147101636, "staff": 2}',2071840907,0,'{"cost": 20.14938788643192, "wait": 3.8732046794046906}',7.11160000719246454536e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(56,'search','{"level": 2.9905298414598374, "staff": 2}',2071840907,0,'{"cost": 20.149374793616545, "wait": 3.8732046794046906}',3.33488000023862696252e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(57,'search','{"level": 2.9955884328230495, "staff": 2}',2071840907,0,'{"cost": 20.149304571638726, "wait": 3.8732046794046906}',2.50944000072195194661e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(58,'search','{"level": 2.9903364807712713, "staff": 2}',2071840907,0,'{"cost": 20.149378493317652, "wait": 3.8732046794046906}',1.08241999896563356742e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(59,'search','{"level": 2.9909639885302504, "staff": 2}',2071840907,0,'{"cost": 20.149366759217052, "wait": 3.8732046794046906}',7.65139998293307144194e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(60,'search','{"level": 2.993840931393864, "staff": 2}',968485342,0,'{"cost": 22.43420445959891, "wait": 4.0677635200873405}',3.71383999890895211137e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(61,'search','{"level": 2.996785196878728, "staff": 2}',968485342,0,'{"cost": 22.434176860431922, "wait": 4.0677635200873405}',1.87390000064624473452e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(62,'search','{"level": 2.9932092941959687, "staff": 2}',968485342,0,'{"cost": 22.434212639158133, "wait": 4.0677635200873405}',1.34129999878496164456e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(63,'search','{"level": 2.9880029832305284, "staff": 2}',968485342,0,'{"cost": 22.434310453884184, "wait": 4.0677635200873405}',1.0379500008639297448e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(64,'search','{"level": 2.9920153343831366, "staff": 2}',968485342,0,'{"cost": 22.434230280357827, "wait": 4.0677635200873405}',3.38575000114360591396e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(65,'search','{"level": 2.9941066183197105, "staff": 2}',968485342,0,'{"cost": 22.434201257420444, "wait": 4.0677635200873405}',2.26167999926474294625e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(66,'search','{"level": 2.9973754457504365, "staff": 2}',968485342,0,'{"cost": 22.434173413757822, "wait": 4.0677635200873405}',1.59248000045408844016e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(67,'search','{"level": 2.9907733395254006, "staff": 2}',968485342,0,'{"cost": 22.43425165673633, "wait": 4.0677635200873405}',1.21070999966832459904e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(68,'search','{"level": 2.99278650856209, "staff": 2}',968485342,0,'{"cost": 22.43421855993154, "wait": 4.0677635200873405}',1.00119000080667319707e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(69,'search','{"level": 2.9926911331966126, "staff": 2}',2398148053,0,'{"cost": 22.088776450465453, "wait": 4.040613692982344}',5.58954000098310643807e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(70,'search','{"level": 2.993561879369428, "staff": 2}',2398148053,0,'{"cost": 22.08876448032876, "wait": 4.040613692982344}',2.74199999921620474196e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(71,'search','{"level": 2.9943628538735862, "staff": 2}',2398148053,0,'{"cost": 22.088754808347954, "wait": 4.040613692982344}',1.59488000008423114195e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(72,'search','{"level": 2.993631617111791, "staff": 2}',2398148053,0,'{"cost": 22.088763587232116, "wait": 4.040613692982344}',1.13239000029352609999e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(73,'search','{"level": 2.9928876224910446, "staff": 2}',2398148053,0,'{"cost": 22.088773616845334, "wait": 4.040613692982344}',8.23129998934746254235e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(74,'search','{"level": 2.9962757562194704, "staff": 2}',2398148053,0,'{"cost": 22.08873690092324, "wait": 4.040613692982344}',3.3369800007676531095e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(75,'search','{"level": 2.994476668705825, "staff": 2}',2398148053,0,'{"cost": 22.08875353812009, "wait": 4.040613692982344}',0.000174650999952064,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(76,'search','{"level": 2.995779576227347, "staff": 2}',2398148053,0,'{"cost": 22.088740842908326, "wait": 4.040613692982344}',1.08672000123988254927e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(77,'search','{"level": 2.9937075816116825, "staff": 2}',2398148053,0,'{"cost": 22.088762625460678, "wait": 4.040613692982344}',7.2628999987500719726e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(78,'search','{"level": 2.9932021534356994, "staff": 2}',2398148053,0,'{"cost": 22.088769241649416, "wait": 4.040613692982344}',7.30389999716862803325e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(79,'search','{"level": 2.992835324791109, "staff": 2}',2398148053,0,'{"cost": 22.088774363502353, "wait": 4.040613692982344}',6.75010001032205764204e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(80,'search','{"level": 2.994285532845098, "staff": 2}',70511782,0,'{"cost": 20.36411391230033, "wait": 4.120824267979692}',0.000303833000089071,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(81,'search','{"level": 2.9950034122338485, "staff": 2}',70511782,0,'{"cost": 20.364106223054772, "wait": 4.120824267979692}',1.16033999802311882376e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(82,'search','{"level": 2.99491590054586, "staff": 2}',70511782,0,'{"cost": 20.364107105232726, "wait": 4.120824267979692}',7.56419999561330769211e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(83,'search','{"level": 2.9928063583876634, "staff": 2}',70511782,0,'{"cost": 20.36413300564511, "wait": 4.120824267979692}',6.83319999552622903138e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(84,'search','{"level": 2.994923859165607, "staff": 2}',70511782,0,'{"cost": 20.364107024371236, "wait": 4.120824267979692}',6.90130000293720513582e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(85,'search','{"level": 2.994519614128022, "staff": 2}',70511782,0,'{"cost": 20.36411129179477, "wait": 4.120824267979692}',6.52779999654740095138e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(86,'search','{"level": 2.9960406335947716, "staff": 2}',3442939181,0,'{}',7.91660999993837322108e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(87,'search','{"level": 2.9954975874130922, "staff": 2}',3442939181,0,'{}',4.9716199987415166106e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(88,'search','{"level": 2.9948362393525394, "staff": 2}',3442939181,0,'{}',3.5176500000488886144e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(89,'search','{"level": 2.9958456353586462, "staff": 2}',3442939181,0,'{}',0.000426997999966261,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(90,'search','{"level": 2.9938907391227305, "staff": 2}',3442939181,0,'{}',3.19566999905873672105e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(91,'search','{"level": 2.9950263972211193, "staff": 2}',3442939181,0,'{}',3.25405000012324308045e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(92,'search','{"level": 3.003633610021458, "staff": 2}',3442939181,0,'{}',3.32967000076678232289e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(93,'search','{"level": 2.9960406335947716, "staff": 2}',3477946130,0,'{"cost": 22.15092341151172, "wait": 4.085131480611618}',1.38136000032318406738e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(94,'search','{"level": 2.9954975874130922, "staff": 2}',3477946130,0,'{"cost": 22.150928006648492, "wait": 4.085131480611618}',8.54279999202844919636e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(95,'search','{"level": 2.9948362393525394, "staff": 2}',3477946130,0,'{"cost": 22.15093439935341, "wait": 4.085131480611618}',6.99649999660323373973e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(96,'search','{"level": 2.9958456353586462, "staff": 2}',3477946130,0,'{"cost": 22.150924993674963, "wait": 4.085131480611618}',6.52270000500720925629e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(97,'search','{"level": 2.9938907391227305, "staff": 2}',3477946130,0,'{"cost": 22.150945057997852, "wait": 4.085131480611618}',6.79710001350031234323e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(98,'search','{"level": 2.9950263972211193, "staff": 2}',3477946130,0,'{"cost": 22.150932471653988, "wait": 4.085131480611618}',6.47070000923122279345e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(99,'search','{"level": 3.003633610021458, "staff": 2}',3477946130,0,'{"cost": 22.15092093805118, "wait": 4.085131480611618}',6.53880001664219889789e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(100,'search','{"level": 2.9965706549488837, "staff": 2}',2358678450,0,'{"cost": 21.077006595671804, "wait": 3.918775325187138}',3.55400999978883191943e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(101,'search','{"level": 2.9954045536756824, "staff": 2}',2358678450,0,'{"cost": 21.077015953391246, "wait": 3.918775325187138}',2.01960999902439652942e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(102,'search','{"level": 2.993739776850598, "staff": 2}',2358678450,0,'{"cost": 21.077034025658207, "wait": 3.918775325187138}',1.24106000157553353346e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(103,'search','{"level": 2.996060011670542, "staff": 2}',2358678450,0,'{"cost": 21.077010358772363, "wait": 3.918775325187138}',1.25687000036123208701e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(104,'search','{"level": 2.9955131054071793, "staff": 2}',2358678450,0,'{"cost": 21.077014967487415, "wait": 3.918775325187138}',8.26740001684811431914e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(105,'search','{"level": 2.9961102860562874, "staff": 2}',2358678450,0,'{"cost": 21.077009965138892, "wait": 3.918775325187138}',6.84120000187249388545e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(106,'search','{"level": 2.9782504127336975, "staff": 2}',2358678450,0,'{"cost": 21.07746787981058, "wait": 3.918775325187138}',6.41859999177540885284e-05,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(107,'estimate','{"level": 2.9962757562194704, "staff": 2}',3992984365,0,'{"cost": 23.631729858734392, "wait": 3.9883812116821327}',3.10092000063377781771e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(108,'estimate','{"level": 2.9962757562194704, "staff": 2}',3267468132,0,'{"cost": 22.032356659092116, "wait": 4.0785147617050646}',1.74740999909772654063e-04,NULL,NULL,NULL,NULL,NULL,'supplied',NULL);
INSERT INTO "runs" VALUES(109,'estimate','{"level": 2.9962757562194704, "staff": 2}',1329138817,0,'{}',6.02528999934293096885e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "runs" VALUES(110,'estimate','{"level": 2.9962757562194704, "staff": 2}',4290968167,0,'{}',4.63261000049897120334e-04,'ValueError: the till jammed','Traceback (most recent call last):
  File "released_studies.py", line 29, in shop
    raise ValueError("the till jammed")
ValueError: the till jammed
',NULL,NULL,NULL,NULL,NULL);
COMMIT;
