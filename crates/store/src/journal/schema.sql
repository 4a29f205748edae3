-- Format 1 of the journal. Times are milliseconds since 1970.

-- Values that are made once, such as the key of page tokens.
CREATE TABLE IF NOT EXISTS secrets (name TEXT PRIMARY KEY, value BLOB NOT NULL);

-- The last number handed out for each of revision, position and source version.
CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, value BIGINT NOT NULL);

CREATE TABLE IF NOT EXISTS sources (name TEXT PRIMARY KEY, version BIGINT NOT NULL, state TEXT NOT NULL);

-- One row for the latest change of each dataset, and one tombstone for each place (audience and href) that a
-- dataset has left and not come back to. A deletion has no audience after it. Only a live dataset's latest row has
-- a record, a graph, a digest of what counts as a change, and a checksum of everything.
CREATE TABLE IF NOT EXISTS changes (
    revision INTEGER PRIMARY KEY,
    dataset BLOB NOT NULL,
    position BIGINT NOT NULL,
    first_revision BIGINT NOT NULL,
    source TEXT NOT NULL,
    created BIGINT NOT NULL,
    changed BIGINT NOT NULL,
    audience_before TEXT,
    href_before TEXT,
    audience TEXT,
    href TEXT,
    digest BLOB,
    kind TEXT,
    record_key TEXT,
    record TEXT,
    found_at TEXT,
    parent TEXT,
    part TEXT,
    upstream TEXT,
    checksum BLOB,
    graph BLOB
);
CREATE INDEX IF NOT EXISTS changes_by_dataset ON changes (dataset);
CREATE INDEX IF NOT EXISTS live_by_source ON changes (source, position, dataset, digest) WHERE digest IS NOT NULL;
