-- A database of format 2 with a past. Never edit this: every release has to open it.
PRAGMA application_id = 1128614988;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE acts (key TEXT PRIMARY KEY, answer TEXT NOT NULL, contents TEXT NOT NULL DEFAULT '') WITHOUT ROWID;
INSERT INTO "acts" VALUES('
7135cc74fc3d334bc896a470aaa98df0','a goes back in with 1 of tea, 20 of tea','7135cc74fc3d334bc896a470aaa98df0');
CREATE TABLE "announcements" (number INTEGER PRIMARY KEY, data TEXT NOT NULL);
CREATE TABLE containers (id TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "containers" VALUES('a','{"id":"a","at":[3,2,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"tea","quantity":1,"lot":"JAN","version":"","expiry":"2030-01-01"},{"sku":"tea","quantity":20,"lot":"MAR","version":"","expiry":""}],"hold":"","received":1700000000.0,"counted":0.0}');
INSERT INTO "containers" VALUES('b','{"id":"b","at":[3,0,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"tea","quantity":10,"lot":"FEB","version":"","expiry":""}],"hold":"","received":1700000000.000001,"counted":0.0}');
INSERT INTO "containers" VALUES('c','{"id":"c","at":[2,0,0],"mass":0.0,"fragility":0.0,"items":[{"sku":"tea","quantity":2,"lot":"JAN","version":"","expiry":""}],"hold":"wet","received":1700000000.000002,"counted":0.0}');
CREATE TABLE demand (sku TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE facts (name TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "facts" VALUES('applied','null');
INSERT INTO "facts" VALUES('created','1700000000.0');
INSERT INTO "facts" VALUES('epoch','1700000000000');
INSERT INTO "facts" VALUES('file','{"format":1,"size":[5,3,1],"ports":[{"name":"in","kind":"load","at":[0,1,0]},{"name":"out","kind":"unload","at":[4,1,0]},{"name":"desk","kind":"both","at":[4,2,0]}],"segments":[{"name":"west","from":[0,0,0],"to":[2,2,0]},{"name":"east","from":[3,0,0],"to":[4,2,0]}]}');
INSERT INTO "facts" VALUES('mode','["paused","lunch"]');
INSERT INTO "facts" VALUES('segments','{"west":{"simulated":true,"boot":2},"east":{"simulated":true,"boot":4}}');
INSERT INTO "facts" VALUES('warehouse','{"format":1,"size":[5,3,1],"ports":[{"name":"in","kind":"load","at":[0,1,0],"open":false},{"name":"out","kind":"unload","at":[4,1,0]},{"name":"desk","kind":"both","at":[4,2,0]}],"segments":[{"name":"west","from":[0,0,0],"to":[2,2,0]},{"name":"east","from":[3,0,0],"to":[4,2,0]}]}');
CREATE TABLE history (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, event TEXT NOT NULL, container TEXT NOT NULL,
        source TEXT, target TEXT, order_id TEXT NOT NULL, text TEXT NOT NULL, who TEXT NOT NULL DEFAULT '');
INSERT INTO "history" VALUES(1,1700000000.0,'registered','a',NULL,'3,2,0','','','');
INSERT INTO "history" VALUES(2,1700000000.0,'registered','b',NULL,'3,0,0','','','');
INSERT INTO "history" VALUES(3,1700000000.0,'registered','c',NULL,'2,0,0','','','');
INSERT INTO "history" VALUES(4,1700000000.0,'registered','d',NULL,'3,1,0','','','');
INSERT INTO "history" VALUES(5,1700000000.0,'registered','e',NULL,'0,0,0','','','');
INSERT INTO "history" VALUES(6,1700000000.0,'register','',NULL,NULL,'','registered 5 containers','');
INSERT INTO "history" VALUES(7,1700000000.0,'segment','',NULL,NULL,'','west: answers','');
INSERT INTO "history" VALUES(8,1700000000.0,'segment','',NULL,NULL,'','east: answers','');
INSERT INTO "history" VALUES(9,1700000011.0,'transfer','a','3,2,0','4,2,0','o1','','');
INSERT INTO "history" VALUES(10,1700000011.0,'confirm','',NULL,NULL,'o1','a goes back in with 1 of tea, 20 of tea','');
INSERT INTO "history" VALUES(11,1700000012.0,'transfer','a','4,2,0','3,2,0','o1','','');
INSERT INTO "history" VALUES(12,1700000013.0,'transfer','d','3,1,0','4,1,0','o2','','');
INSERT INTO "history" VALUES(13,1700000014.0,'transfer','d','4,1,0',NULL,'o2','','');
INSERT INTO "history" VALUES(14,1700000014.0,'write_off','e',NULL,NULL,'','wrote off e, last at (0, 0, 0) (last at (9, 9, 9))','cy');
INSERT INTO "history" VALUES(15,1700000014.0,'mismatch','','0,0,0',NULL,'','the sensor sees a container that is not on record','');
INSERT INTO "history" VALUES(16,1700000014.0,'segment','',NULL,NULL,'','west: the bus does not answer','');
INSERT INTO "history" VALUES(17,1700000015.0,'segment','',NULL,NULL,'','west: answers','');
INSERT INTO "history" VALUES(18,1700000016.0,'close_port','',NULL,NULL,'','port in is closed','');
INSERT INTO "history" VALUES(19,1700000016.0,'cancelled','x',NULL,NULL,'o3','cancelled','');
INSERT INTO "history" VALUES(20,1700000016.0,'cancel','x',NULL,NULL,'o3','a cancel was asked for','');
INSERT INTO "history" VALUES(21,1700000016.0,'pause','',NULL,NULL,'','paused; the transfers under way will finish (lunch)','');
CREATE TABLE holds (
        container TEXT NOT NULL, sku TEXT NOT NULL, lot TEXT NOT NULL, data TEXT NOT NULL,
        PRIMARY KEY (container, sku, lot)) WITHOUT ROWID;
INSERT INTO "holds" VALUES('c','','','{"container":"c","sku":"","lot":"","note":"wet","by":"","time":1700000000.0,"exempt":[]}');
CREATE TABLE movements (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, container TEXT NOT NULL, sku TEXT NOT NULL,
        lot TEXT NOT NULL, change INTEGER NOT NULL, cause TEXT NOT NULL, order_id TEXT NOT NULL,
        who TEXT NOT NULL);
INSERT INTO "movements" VALUES(1,1700000000.0,'a','tea','JAN',1,'register','','');
INSERT INTO "movements" VALUES(2,1700000000.0,'b','tea','FEB',10,'register','','');
INSERT INTO "movements" VALUES(3,1700000000.0,'c','tea','JAN',2,'register','','');
INSERT INTO "movements" VALUES(4,1700000011.0,'a','tea','MAR',20,'put','o1','');
CREATE TABLE orders (
        sequence INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, ended REAL, data TEXT NOT NULL, parent INTEGER NOT NULL DEFAULT 0);
INSERT INTO "orders" VALUES(1,'o1',1700000012.0,'{"request":{"order_id":"o1","op":"put","container":"a","port":"desk","to":null,"mass":0.0,"fragility":0.0,"sku":"tea","quantity":20,"lot":"MAR","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"ann"},"container":"a","sequence":1,"state":"done","stage":"start","port":"desk","cell":[4,2,0],"reason":"","code":1,"cancelling":false,"returns":true,"moves":2,"accepted":1700000010.0,"ended":1700000012.0,"instructions":[{"goods":{"sku":"tea","quantity":20,"lot":"MAR","version":"","expiry":""},"order":"o1","line":0,"container":"","done":20}],"part_of":"","boost":0,"arrived":1700000011.0,"confirmed":1700000011.0}',0);
INSERT INTO "orders" VALUES(2,'o2',1700000014.0,'{"request":{"order_id":"o2","op":"unload","container":"d","port":"out","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":"bob"},"container":"d","sequence":2,"state":"done","stage":"start","port":"out","cell":[4,1,0],"reason":"","code":1,"cancelling":false,"returns":false,"moves":1,"accepted":1700000012.0,"ended":1700000014.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',0);
INSERT INTO "orders" VALUES(3,'o3',1700000016.0,'{"request":{"order_id":"o3","op":"load","container":"x","port":"","to":null,"mass":0.0,"fragility":0.0,"sku":"","quantity":0,"lot":"","version":"","expiry":"","items":[],"issue":"","pick":false,"priority":0,"due":0.0,"group":"","lines":[],"partial":false,"expired":false,"shelf_life":0,"older_than":0,"max_containers":0,"by":""},"container":"x","sequence":3,"state":"cancelled","stage":"start","port":"","cell":null,"reason":"cancelled","code":2,"cancelling":false,"returns":false,"moves":0,"accepted":1700000016.0,"ended":1700000016.0,"instructions":[],"part_of":"","boost":0,"arrived":0.0,"confirmed":0.0}',0);
CREATE TABLE transfers (id INTEGER PRIMARY KEY, data TEXT NOT NULL);
CREATE TABLE wear (cell TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "wear" VALUES('3,1,0','{"at":[3,1,0],"x":1,"y":0,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('3,2,0','{"at":[3,2,0],"x":2,"y":0,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('4,1,0','{"at":[4,1,0],"x":1,"y":0,"z":0,"since":1700000000.0}');
INSERT INTO "wear" VALUES('4,2,0','{"at":[4,2,0],"x":2,"y":0,"z":0,"since":1700000000.0}');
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
