BEGIN TRANSACTION;
CREATE TABLE credentials (
	id VARCHAR NOT NULL, 
	username VARCHAR NOT NULL, 
	password_hash TEXT NOT NULL, 
	signal INTEGER, 
	policy_version INTEGER, 
	signaling BOOLEAN NOT NULL, 
	counted_in INTEGER NOT NULL, 
	password_serial INTEGER NOT NULL, 
	imported BOOLEAN NOT NULL, 
	disabled BOOLEAN NOT NULL, 
	created_at DOUBLE NOT NULL, 
	PRIMARY KEY (id), 
	CONSTRAINT pwsignal_signal_has_policy CHECK ((signal IS NULL) = (policy_version IS NULL)), 
	UNIQUE (username), 
	FOREIGN KEY(policy_version) REFERENCES pwsignal_policies (version)
);
INSERT INTO "credentials" VALUES('66b98818-8b47-4c15-bb97-bc72f6cbfaf4','user0','$argon2id$v=19$m=8,t=1,p=1$KDVFUXX2sn8Zm+2mZwMTZA$NuzyIMQn5CnnnLmvhnPkodjCrY/ciyBw2YepPNIPJ74',NULL,NULL,1,1,0,0,0,1790000000.0);
INSERT INTO "credentials" VALUES('9b92db44-b06e-44f1-9965-638c0c3c7a1a','rare0','$argon2id$v=19$m=8,t=1,p=1$WbwcXuKJ4mDHcqmdT+kVSA$BZR8LdIbPMs7Q0AyXLlFI8/f2SleHDCpN81Y2zVJXXk',NULL,NULL,1,1,0,0,0,1790000000.0);
INSERT INTO "credentials" VALUES('f4cc07d9-f5e0-4d33-abce-c83da5d32b6e','ada','$argon2id$v=19$m=8,t=1,p=1$ukH+sdW+7UNpfB5mZMAZJw$s7jZ7lVftyTAhq+aR24btErSH/n1rLXVEHV8cRne7+I',0,1,1,1,0,0,0,1790000000.0);
INSERT INTO "credentials" VALUES('7619bd38-99e2-4a5b-b779-a6301fe489ca','out','$argon2id$v=19$m=8,t=1,p=1$FdXyAksvHFzaVlNE7YO61A$2FDPI3lpKivyqnbM/jVLJqOjrvIYqzRAh+26+1JZz4I',NULL,NULL,0,0,0,0,0,1790000000.0);
CREATE TABLE pwsignal_alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT pwsignal_alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "pwsignal_alembic_version" VALUES('0001');
CREATE TABLE pwsignal_epoch_blocks (
	sketch_id INTEGER NOT NULL, 
	epoch INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	ciphertext BLOB NOT NULL, 
	PRIMARY KEY (sketch_id, epoch, position)
);
INSERT INTO "pwsignal_epoch_blocks" VALUES(1,1,0,X'18E1E7346B12CCFAB0455E11DB2D40847E5B2D8C067FEECEB56C75FCEC9328D3985EAFA7870E0A6B360EF3D36E0A8213D3D5EE4717C32526F0962217D83B9ED2145C14377389501A5AB060E2D140EB6E1DAD4929A557D70922BB6DF042527DE48422E7340EC672B2EFD00FC8442D5C8F7EC8A6FE737903740D2286B97D58A4E805A2F645375E2638BF39EE5C4CC227A79D033A7905E1AC44C625D7CCF9A0E9AFB37A329C243D75C8B653020CFAFE4FB92F091AEB948F96F302EB75D237DA35ED52D8E2C3146A8B2CE6B49002DB4EF79316E43D0E14');
INSERT INTO "pwsignal_epoch_blocks" VALUES(1,2,0,X'AB6C4FFBF1F89EC5A6D81C8EEEF1BE2713D9101310F9E5D4A073DF3DF5A90A82F7C9C7477EA45920E76708E7DA6EBA4F3CC71A07F00496969BB2D159552F06DC98F42308C241EE2635479338BAD75E5C7F44ECF4441D9C574C77BCB7E3B175F61D16E1D50587A0C4E79717AD2066325A34A781657681434FDC0A81854148086DB8AACA6CED5AD8991594A635519A5EFA1F07E145146DDB2FAC951E2D064151837E3B27B269F9BE41FAE6C8A522FA2013BBE22A498D7D84544983C477BF2D0B33A041AEEC35EB44FE42EB');
CREATE TABLE pwsignal_epochs (
	sketch_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	revision BIGINT NOT NULL, 
	counted BIGINT NOT NULL, 
	sealed_at DOUBLE, 
	PRIMARY KEY (sketch_id, number), 
	FOREIGN KEY(sketch_id) REFERENCES pwsignal_sketches (id)
);
INSERT INTO "pwsignal_epochs" VALUES(1,1,1,150,1790000000.0);
INSERT INTO "pwsignal_epochs" VALUES(1,2,1,1,NULL);
CREATE TABLE pwsignal_failures (
	kind VARCHAR NOT NULL, 
	subject VARCHAR NOT NULL, 
	failures INTEGER NOT NULL, 
	in_flight TEXT NOT NULL, 
	made_up_allowance INTEGER, 
	since DOUBLE NOT NULL, 
	PRIMARY KEY (kind, subject)
);
INSERT INTO "pwsignal_failures" VALUES('account','f4cc07d9-f5e0-4d33-abce-c83da5d32b6e',1,'{}',NULL,1790000000.0);
CREATE TABLE pwsignal_policies (
	version INTEGER NOT NULL, 
	free_attempts TEXT NOT NULL, 
	sketch_id INTEGER NOT NULL, 
	epochs INTEGER NOT NULL, 
	resignal BOOLEAN NOT NULL, 
	published_at DOUBLE NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (version), 
	FOREIGN KEY(sketch_id) REFERENCES pwsignal_sketches (id)
);
INSERT INTO "pwsignal_policies" VALUES(1,'[3, 10]',1,1,0,1790000000.0,'{"format": 1, "thresholds": [0.5], "matrix": [[1.0, 0.0], [0.0, 1.0]], "free_attempts": [3, 10], "report": {}}');
CREATE TABLE pwsignal_resets (
	account_id VARCHAR NOT NULL, 
	token_hash BLOB NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (account_id), 
	FOREIGN KEY(account_id) REFERENCES credentials (id) ON DELETE CASCADE, 
	UNIQUE (token_hash)
);
INSERT INTO "pwsignal_resets" VALUES('7619bd38-99e2-4a5b-b779-a6301fe489ca',X'D10B36480DF365B468E33E9217ADAFA4CA04CDED252596A595D1311437B922EC',1790003600.0);
CREATE TABLE pwsignal_sessions (
	token_hash BLOB NOT NULL, 
	id VARCHAR NOT NULL, 
	account_id VARCHAR NOT NULL, 
	user_agent VARCHAR NOT NULL, 
	created_at DOUBLE NOT NULL, 
	last_seen_at DOUBLE NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (token_hash), 
	FOREIGN KEY(account_id) REFERENCES credentials (id) ON DELETE CASCADE
);
INSERT INTO "pwsignal_sessions" VALUES(X'E7AE52EF22ACD0E78BB57215278CF91410589E7177E54AAF403BEF7C192936F8','3ec7efe4-b0db-49df-ba36-99312ca0e7c0','f4cc07d9-f5e0-4d33-abce-c83da5d32b6e','testclient',1790000000.0,1790000000.0,1790003600.0);
CREATE TABLE pwsignal_site (
	id INTEGER NOT NULL, 
	policy_version INTEGER, 
	sketch_id INTEGER, 
	PRIMARY KEY (id), 
	CONSTRAINT pwsignal_one_site CHECK (id = 1), 
	FOREIGN KEY(policy_version) REFERENCES pwsignal_policies (version), 
	FOREIGN KEY(sketch_id) REFERENCES pwsignal_sketches (id)
);
INSERT INTO "pwsignal_site" VALUES(1,1,1);
CREATE TABLE pwsignal_sketches (
	id INTEGER NOT NULL, 
	depth INTEGER NOT NULL, 
	width BIGINT NOT NULL, 
	epsilon DOUBLE NOT NULL, 
	fingerprint_memory_kib INTEGER NOT NULL, 
	fingerprint_time_cost INTEGER NOT NULL, 
	key_check BLOB NOT NULL, 
	created_at DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "pwsignal_sketches" VALUES(1,2,256,2.0,8,1,X'D6CC43947E9E288A429BFE0CB345CD5D77D9928FA59B252B3ECA01733715C4C5',1790000000.0);
CREATE TABLE pwsignal_spent_challenges (
	proof_hash BLOB NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (proof_hash)
);
CREATE TABLE pwsignal_tallies (
	hour BIGINT NOT NULL, 
	name VARCHAR NOT NULL, 
	value BIGINT NOT NULL, 
	PRIMARY KEY (hour, name)
);
INSERT INTO "pwsignal_tallies" VALUES(0,'event	registered',152);
INSERT INTO "pwsignal_tallies" VALUES(0,'microseconds	POST /v1/register',1421555);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	POST /v1/register	201',152);
INSERT INTO "pwsignal_tallies" VALUES(497222,'registered',152);
INSERT INTO "pwsignal_tallies" VALUES(0,'event	login_succeeded',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'event	policy_published',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'event	sketch_sealed',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'microseconds	POST /v1/admin/sketch/seal',108293);
INSERT INTO "pwsignal_tallies" VALUES(0,'microseconds	POST /v1/login',68099);
INSERT INTO "pwsignal_tallies" VALUES(0,'microseconds	PUT /v1/admin/policy',25827);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	POST /v1/admin/sketch/seal	200',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	POST /v1/login	200',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	PUT /v1/admin/policy	200',1);
INSERT INTO "pwsignal_tallies" VALUES(497222,'login_succeeded',1);
INSERT INTO "pwsignal_tallies" VALUES(497222,'policy_published',1);
INSERT INTO "pwsignal_tallies" VALUES(497222,'sketch_sealed',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'event	login_failed',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'event	reset_issued',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'microseconds	GET /v1/admin/sketch',4367);
INSERT INTO "pwsignal_tallies" VALUES(0,'microseconds	POST /v1/admin/users/{account_id}/reset',16481);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	GET /v1/admin/sketch	200',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	POST /v1/admin/users/{account_id}/reset	201',1);
INSERT INTO "pwsignal_tallies" VALUES(0,'response	POST /v1/login	401',1);
INSERT INTO "pwsignal_tallies" VALUES(497222,'login_failed',1);
INSERT INTO "pwsignal_tallies" VALUES(497222,'reset_issued',1);
CREATE INDEX ix_pwsignal_sessions_account_id ON pwsignal_sessions (account_id);
CREATE INDEX ix_pwsignal_sessions_expires_at ON pwsignal_sessions (expires_at);
CREATE INDEX ix_pwsignal_failures_age ON pwsignal_failures (kind, since);
CREATE INDEX ix_pwsignal_spent_challenges_expires_at ON pwsignal_spent_challenges (expires_at);
COMMIT;
