-- A state folder's database as format 2 writes it, with open shipments. Never edit this: every release has to open it.
PRAGMA application_id = 1128614988;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE acts (key TEXT PRIMARY KEY, answer TEXT NOT NULL, contents TEXT NOT NULL DEFAULT '') WITHOUT ROWID;
INSERT INTO "acts" VALUES('
95dfa8d1176293a1350b611b6e99bef9','d goes back in with 46 of oil','95dfa8d1176293a1350b611b6e99bef9');
INSERT INTO "acts" VALUES('
c28a661eebd2a3af1fb0623d5a214397','f goes back in with 47 of nuts','c28a661eebd2a3af1fb0623d5a214397');
CREATE TABLE "announcements" (number INTEGER PRIMARY KEY, data TEXT NOT NULL);
CREATE TABLE containers (id TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "containers" VALUES('a','{"id":"a","at":[1,1,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"tea","quantity":50,"lot":"L1","version":"","expiry":""}],"hold":"","received":1700000000.0,"counted":0.0}');
INSERT INTO "containers" VALUES('b','{"id":"b","at":[3,0,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"jam","quantity":50,"lot":"L1","version":"","expiry":""}],"hold":"","received":1700000000.000001,"counted":0.0}');
INSERT INTO "containers" VALUES('c','{"id":"c","at":[4,2,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"rice","quantity":50,"lot":"L1","version":"","expiry":""}],"hold":"","received":1700000000.000002,"counted":0.0}');
INSERT INTO "containers" VALUES('d','{"id":"d","at":[2,1,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"oil","quantity":46,"lot":"L1","version":"","expiry":""}],"hold":"","received":1700000000.000003,"counted":0.0}');
INSERT INTO "containers" VALUES('e','{"id":"e","at":[2,2,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"salt","quantity":50,"lot":"L1","version":"","expiry":""}],"hold":"","received":1700000000.000004,"counted":0.0}');
INSERT INTO "containers" VALUES('f','{"id":"f","at":[2,0,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"nuts","quantity":47,"lot":"L1","version":"","expiry":""}],"hold":"","received":1700000000.000005,"counted":0.0}');
CREATE TABLE demand (sku TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "demand" VALUES('jam','{"sku":"jam","weight":1.0,"updated":1700000000.000008}');
INSERT INTO "demand" VALUES('nuts','{"sku":"nuts","weight":1.0,"updated":1700000000.000018}');
INSERT INTO "demand" VALUES('oil','{"sku":"oil","weight":1.0,"updated":1700000000.000012}');
INSERT INTO "demand" VALUES('rice','{"sku":"rice","weight":1.0,"updated":1700000000.00001}');
INSERT INTO "demand" VALUES('salt','{"sku":"salt","weight":1.0,"updated":1700000000.000014}');
INSERT INTO "demand" VALUES('tea','{"sku":"tea","weight":1.0,"updated":1700000000.000007}');
CREATE TABLE facts (name TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "facts" VALUES('applied','null');
INSERT INTO "facts" VALUES('created','1700000000.0');
INSERT INTO "facts" VALUES('epoch','1700000000000');
INSERT INTO "facts" VALUES('file','{"format":1,"size":[5,3,1],"ports":[{"name":"in","kind":"load","at":[0,1,0]},{"name":"out","kind":"unload","at":[4,1,0]},{"name":"desk","kind":"both","at":[4,2,0]}],"segments":[{"name":"west","from":[0,0,0],"to":[2,2,0]},{"name":"east","from":[3,0,0],"to":[4,2,0]}]}');
INSERT INTO "facts" VALUES('segments','{"west":{"simulated":true,"boot":2},"east":{"simulated":true,"boot":4}}');
INSERT INTO "facts" VALUES('warehouse','{"format":1,"size":[5,3,1],"ports":[{"name":"in","kind":"load","at":[0,1,0]},{"name":"out","kind":"unload","at":[4,1,0]},{"name":"desk","kind":"both","at":[4,2,0]}],"segments":[{"name":"west","from":[0,0,0],"to":[2,2,0]},{"name":"east","from":[3,0,0],"to":[4,2,0]}]}');
CREATE TABLE history (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, event TEXT NOT NULL, container TEXT NOT NULL,
        source TEXT, target TEXT, order_id TEXT NOT NULL, text TEXT NOT NULL, who TEXT NOT NULL DEFAULT '');
INSERT INTO "history" VALUES(1,1700000000.0,'registered','a',NULL,'0,0,0','','','');
INSERT INTO "history" VALUES(2,1700000000.0,'registered','b',NULL,'1,0,0','','','');
INSERT INTO "history" VALUES(3,1700000000.0,'registered','c',NULL,'2,0,0','','','');
INSERT INTO "history" VALUES(4,1700000000.0,'registered','d',NULL,'3,0,0','','','');
INSERT INTO "history" VALUES(5,1700000000.0,'registered','e',NULL,'0,2,0','','','');
INSERT INTO "history" VALUES(6,1700000000.0,'registered','f',NULL,'1,2,0','','','');
INSERT INTO "history" VALUES(7,1700000000.0,'register','',NULL,NULL,'','registered 6 containers','');
INSERT INTO "history" VALUES(8,1700000000.0,'segment','',NULL,NULL,'','west: answers','');
INSERT INTO "history" VALUES(9,1700000000.0,'segment','',NULL,NULL,'','east: answers','');
INSERT INTO "history" VALUES(10,1700000001.0,'transfer','f','1,2,0','2,2,0','S6.visit-1','','');
INSERT INTO "history" VALUES(11,1700000001.0,'transfer','d','3,0,0','3,1,0','S2.visit-1','','');
INSERT INTO "history" VALUES(12,1700000002.0,'transfer','f','2,2,0','3,2,0','S6.visit-1','','');
INSERT INTO "history" VALUES(13,1700000002.0,'transfer','c','2,0,0','3,0,0','S1.visit-1','','');
INSERT INTO "history" VALUES(14,1700000003.0,'transfer','f','3,2,0','4,2,0','S6.visit-1','','');
INSERT INTO "history" VALUES(15,1700000003.0,'confirm','',NULL,NULL,'S6.visit-1','f goes back in with 47 of nuts','bo');
INSERT INTO "history" VALUES(16,1700000004.0,'transfer','f','4,2,0','3,2,0','S6.visit-1','','');
INSERT INTO "history" VALUES(17,1700000004.0,'transfer','e','0,2,0','1,2,0','S3.visit-1','','');
INSERT INTO "history" VALUES(18,1700000004.0,'transfer','b','1,0,0','2,0,0','S0.visit-2','','');
INSERT INTO "history" VALUES(19,1700000005.0,'transfer','f','3,2,0','2,2,0','S2.visit-1','','');
INSERT INTO "history" VALUES(20,1700000006.0,'transfer','d','3,1,0','3,2,0','S2.visit-1','','');
INSERT INTO "history" VALUES(21,1700000007.0,'transfer','d','3,2,0','4,2,0','S2.visit-1','','');
INSERT INTO "history" VALUES(22,1700000007.0,'transfer','c','3,0,0','3,1,0','S1.visit-1','','');
INSERT INTO "history" VALUES(23,1700000007.0,'confirm','',NULL,NULL,'S2.visit-1','d goes back in with 46 of oil','bo');
INSERT INTO "history" VALUES(24,1700000008.0,'transfer','d','4,2,0','3,2,0','S2.visit-1','','');
INSERT INTO "history" VALUES(25,1700000008.0,'transfer','f','2,2,0','2,1,0','S1.visit-1','','');
INSERT INTO "history" VALUES(26,1700000008.0,'transfer','a','0,0,0','1,0,0','S0.visit-1','','');
INSERT INTO "history" VALUES(27,1700000008.0,'transfer','b','2,0,0','3,0,0','S3.visit-1','','');
INSERT INTO "history" VALUES(28,1700000009.0,'transfer','a','1,0,0','1,1,0','S0.visit-1','','');
INSERT INTO "history" VALUES(29,1700000009.0,'transfer','f','2,1,0','2,0,0','S3.visit-1','','');
INSERT INTO "history" VALUES(30,1700000009.0,'transfer','d','3,2,0','2,2,0','S1.visit-1','','');
INSERT INTO "history" VALUES(31,1700000010.0,'transfer','c','3,1,0','3,2,0','S1.visit-1','','');
INSERT INTO "history" VALUES(32,1700000010.0,'transfer','d','2,2,0','2,1,0','S3.visit-1','','');
INSERT INTO "history" VALUES(33,1700000011.0,'transfer','c','3,2,0','4,2,0','S1.visit-1','','');
INSERT INTO "history" VALUES(34,1700000011.0,'transfer','e','1,2,0','2,2,0','S3.visit-1','','');
CREATE TABLE holds (
        container TEXT NOT NULL, sku TEXT NOT NULL, lot TEXT NOT NULL, data TEXT NOT NULL,
        PRIMARY KEY (container, sku, lot)) WITHOUT ROWID;
CREATE TABLE movements (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, container TEXT NOT NULL, sku TEXT NOT NULL,
        lot TEXT NOT NULL, change INTEGER NOT NULL, cause TEXT NOT NULL, order_id TEXT NOT NULL,
        who TEXT NOT NULL);
INSERT INTO "movements" VALUES(1,1700000000.0,'a','tea','L1',50,'register','','');
INSERT INTO "movements" VALUES(2,1700000000.0,'b','jam','L1',50,'register','','');
INSERT INTO "movements" VALUES(3,1700000000.0,'c','rice','L1',50,'register','','');
INSERT INTO "movements" VALUES(4,1700000000.0,'d','oil','L1',50,'register','','');
INSERT INTO "movements" VALUES(5,1700000000.0,'e','salt','L1',50,'register','','');
INSERT INTO "movements" VALUES(6,1700000000.0,'f','nuts','L1',50,'register','','');
INSERT INTO "movements" VALUES(7,1700000003.0,'f','nuts','L1',-1,'pick','S6','bo');
INSERT INTO "movements" VALUES(8,1700000003.0,'f','nuts','L1',-1,'pick','S7','bo');
INSERT INTO "movements" VALUES(9,1700000003.0,'f','nuts','L1',-1,'pick','S8','bo');
INSERT INTO "movements" VALUES(10,1700000007.0,'d','oil','L1',-2,'pick','S2','bo');
INSERT INTO "movements" VALUES(11,1700000007.0,'d','oil','L1',-2,'pick','S6','bo');
CREATE TABLE orders (
        sequence INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, ended REAL, data TEXT NOT NULL, parent INTEGER NOT NULL DEFAULT 0);
INSERT INTO "orders" VALUES(1,'S0',NULL,'{"request":{"order_id":"S0","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"tea","quantity":1,"lot":"","version":"","expiry":""},{"sku":"jam","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":1,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000006,"ended":0.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(2,'S0.visit-1',NULL,'{"request":{"order_id":"S0.visit-1","op":"unload","container":"a","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":true,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"a","sequence":2,"state":"running","stage":"start","port":"desk","cell":null,"reason":"c stands in the port at [4, 2, 0]","code":0,"cancelling":false,"returns":false,"moves":2,"accepted":1700000000.000007,"ended":0.0,"instructions":[{"goods":{"sku":"tea","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S0","line":0,"container":"a","done":null},{"goods":{"sku":"tea","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S1","line":0,"container":"a","done":null},{"goods":{"sku":"tea","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S2","line":0,"container":"a","done":null},{"goods":{"sku":"tea","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S3","line":0,"container":"a","done":null},{"goods":{"sku":"tea","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S4","line":0,"container":"a","done":null},{"goods":{"sku":"tea","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S5","line":0,"container":"a","done":null}],"part_of":"S0","boost":0,"arrived":0.0,"confirmed":0.0}',0);
INSERT INTO "orders" VALUES(3,'S0.visit-2',NULL,'{"request":{"order_id":"S0.visit-2","op":"unload","container":"b","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":true,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"b","sequence":3,"state":"running","stage":"start","port":"desk","cell":null,"reason":"c stands in the port at [4, 2, 0]","code":0,"cancelling":false,"returns":false,"moves":1,"accepted":1700000000.000008,"ended":0.0,"instructions":[{"goods":{"sku":"jam","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S0","line":1,"container":"b","done":null},{"goods":{"sku":"jam","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S4","line":1,"container":"b","done":null},{"goods":{"sku":"jam","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S8","line":1,"container":"b","done":null}],"part_of":"S0","boost":0,"arrived":0.0,"confirmed":0.0}',0);
INSERT INTO "orders" VALUES(4,'S1',NULL,'{"request":{"order_id":"S1","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"tea","quantity":1,"lot":"","version":"","expiry":""},{"sku":"rice","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":4,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000009,"ended":0.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(5,'S1.visit-1',NULL,'{"request":{"order_id":"S1.visit-1","op":"unload","container":"c","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":true,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"c","sequence":5,"state":"running","stage":"at_port","port":"desk","cell":[4,2,0],"reason":"","code":0,"cancelling":false,"returns":false,"moves":6,"accepted":1700000000.00001,"ended":0.0,"instructions":[{"goods":{"sku":"rice","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S1","line":1,"container":"c","done":null},{"goods":{"sku":"rice","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S5","line":1,"container":"c","done":null}],"part_of":"S1","boost":0,"arrived":1700000011.0,"confirmed":0.0}',0);
INSERT INTO "orders" VALUES(6,'S2',NULL,'{"request":{"order_id":"S2","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"tea","quantity":1,"lot":"","version":"","expiry":""},{"sku":"oil","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":6,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000011,"ended":0.0,"instructions":[{"goods":{"sku":"oil","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S2","line":1,"container":"d","done":2}],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(7,'S2.visit-1',1700000008.0,'{"request":{"order_id":"S2.visit-1","op":"unload","container":"d","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":true,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"d","sequence":7,"state":"done","stage":"start","port":"desk","cell":[4,2,0],"reason":"","code":1,"cancelling":false,"returns":true,"moves":5,"accepted":1700000000.000012,"ended":1700000008.0,"instructions":[{"goods":{"sku":"oil","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S2","line":1,"container":"d","done":2},{"goods":{"sku":"oil","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S6","line":1,"container":"d","done":2}],"part_of":"S2","boost":0,"arrived":1700000007.0,"confirmed":1700000007.0}',0);
INSERT INTO "orders" VALUES(8,'S3',NULL,'{"request":{"order_id":"S3","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"tea","quantity":1,"lot":"","version":"","expiry":""},{"sku":"salt","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":8,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000013,"ended":0.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(9,'S3.visit-1',NULL,'{"request":{"order_id":"S3.visit-1","op":"unload","container":"e","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":true,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"e","sequence":9,"state":"running","stage":"start","port":"desk","cell":null,"reason":"c stands in the port at [4, 2, 0]","code":0,"cancelling":false,"returns":false,"moves":5,"accepted":1700000000.000014,"ended":0.0,"instructions":[{"goods":{"sku":"salt","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S3","line":1,"container":"e","done":null},{"goods":{"sku":"salt","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S7","line":1,"container":"e","done":null}],"part_of":"S3","boost":0,"arrived":0.0,"confirmed":0.0}',0);
INSERT INTO "orders" VALUES(10,'S4',NULL,'{"request":{"order_id":"S4","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"tea","quantity":1,"lot":"","version":"","expiry":""},{"sku":"jam","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":10,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000015,"ended":0.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(11,'S5',NULL,'{"request":{"order_id":"S5","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"tea","quantity":1,"lot":"","version":"","expiry":""},{"sku":"rice","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":11,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000016,"ended":0.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(12,'S6',1700000007.0,'{"request":{"order_id":"S6","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"nuts","quantity":1,"lot":"","version":"","expiry":""},{"sku":"oil","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":12,"state":"done","stage":"start","port":"desk","cell":null,"reason":"","code":1,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000017,"ended":1700000007.0,"instructions":[{"goods":{"sku":"nuts","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S6","line":0,"container":"f","done":1},{"goods":{"sku":"oil","quantity":2,"lot":"L1","version":"","expiry":""},"order":"S6","line":1,"container":"d","done":2}],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(13,'S6.visit-1',1700000004.0,'{"request":{"order_id":"S6.visit-1","op":"unload","container":"f","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":true,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"f","sequence":13,"state":"done","stage":"start","port":"desk","cell":[4,2,0],"reason":"","code":1,"cancelling":false,"returns":true,"moves":4,"accepted":1700000000.000018,"ended":1700000004.0,"instructions":[{"goods":{"sku":"nuts","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S6","line":0,"container":"f","done":1},{"goods":{"sku":"nuts","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S7","line":0,"container":"f","done":1},{"goods":{"sku":"nuts","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S8","line":0,"container":"f","done":1}],"part_of":"S6","boost":0,"arrived":1700000003.0,"confirmed":1700000003.0}',0);
INSERT INTO "orders" VALUES(14,'S7',NULL,'{"request":{"order_id":"S7","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"nuts","quantity":1,"lot":"","version":"","expiry":""},{"sku":"salt","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":14,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.000019,"ended":0.0,"instructions":[{"goods":{"sku":"nuts","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S7","line":0,"container":"f","done":1}],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
INSERT INTO "orders" VALUES(15,'S8',NULL,'{"request":{"order_id":"S8","op":"ship","container":"","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[{"sku":"nuts","quantity":1,"lot":"","version":"","expiry":""},{"sku":"jam","quantity":2,"lot":"","version":"","expiry":""}],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"","sequence":15,"state":"running","stage":"start","port":"desk","cell":null,"reason":"","code":0,"cancelling":false,"returns":false,"moves":0,"accepted":1700000000.00002,"ended":0.0,"instructions":[{"goods":{"sku":"nuts","quantity":1,"lot":"L1","version":"","expiry":""},"order":"S8","line":0,"container":"f","done":1}],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',1);
CREATE TABLE transfers (id INTEGER PRIMARY KEY, data TEXT NOT NULL);
CREATE TABLE wear (cell TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "wear" VALUES('0,0,0','{"at":[0,0,0],"x":1,"y":0,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('0,2,0','{"at":[0,2,0],"x":1,"y":0,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('1,0,0','{"at":[1,0,0],"x":2,"y":1,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('1,1,0','{"at":[1,1,0],"x":0,"y":1,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('1,2,0','{"at":[1,2,0],"x":3,"y":0,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('2,0,0','{"at":[2,0,0],"x":3,"y":1,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('2,1,0','{"at":[2,1,0],"x":0,"y":3,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('2,2,0','{"at":[2,2,0],"x":5,"y":2,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('3,0,0','{"at":[3,0,0],"x":2,"y":2,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('3,1,0','{"at":[3,1,0],"x":0,"y":4,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('3,2,0','{"at":[3,2,0],"x":8,"y":2,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('4,2,0','{"at":[4,2,0],"x":5,"y":0,"z":0,"since":1700000000.0}');
CREATE INDEX orders_by_end ON orders (ended);
CREATE INDEX movements_by_sku ON movements (trim(sku));
CREATE INDEX movements_by_lot ON movements (trim(lot)) WHERE lot != '';
CREATE INDEX movements_by_container ON movements (trim(container));
CREATE INDEX parents_by_end ON orders (ended) WHERE parent;
CREATE INDEX history_by_container ON history (trim(container));
CREATE INDEX history_by_order ON history (trim(order_id));
CREATE INDEX events_by_time ON history (event, time) WHERE event != 'transfer';
CREATE INDEX crossings_by_time ON history (time)
        WHERE event = 'transfer' AND (source IS NULL OR target IS NULL)
    ;
COMMIT;
