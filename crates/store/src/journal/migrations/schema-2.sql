-- What format 2 of the journal changes in the tables of format 1.

-- One row for each restore. The revisions between the two were given out, if at all, after the backup was made.
CREATE TABLE IF NOT EXISTS restores (kept_revision BIGINT NOT NULL, resumed_revision BIGINT PRIMARY KEY);

-- An agreement's negotiation is found without reading its transfers.
DROP INDEX processes_by_agreement;
CREATE INDEX processes_by_agreement ON processes (agreement, kind);

-- The owner of the callback's process, so that each consumer gets a share of the deliveries.
ALTER TABLE outbox ADD COLUMN owner TEXT;
CREATE INDEX outbox_by_owner ON outbox (owner);
CREATE INDEX outbox_by_due ON outbox (due);

-- How many attempts at the callback got no clear answer, so that it may have arrived.
ALTER TABLE outbox ADD COLUMN unanswered BIGINT;

-- What an operator selects processes by. `waiting` is 1 while one needs a decision.
ALTER TABLE processes ADD COLUMN role TEXT;
ALTER TABLE processes ADD COLUMN state TEXT;
ALTER TABLE processes ADD COLUMN waiting BIGINT;
-- With `kind` in it, SQLite would take this index to find the negotiation of an agreement.
CREATE INDEX processes_in_order ON processes (created, id);
CREATE INDEX processes_waiting ON processes (owner) WHERE waiting = 1;
