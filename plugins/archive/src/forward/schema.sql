-- Format 1. Each `..._ns` is nanoseconds since 1970, and the time beside it is that, rounded down.

-- A station may write here if it knows the format `oldest`, or a later one.
CREATE TABLE leitstand.format (version integer NOT NULL, oldest integer NOT NULL);
INSERT INTO leitstand.format VALUES (1, 1);

CREATE TABLE leitstand.stations (
    id        integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name      text NOT NULL UNIQUE,
    forwarded timestamptz, -- when it last sent something, by the server's clock
    -- Its position, which is for Leitstand alone.
    archive        bigint,
    epoch          bigint,
    samples        bigint NOT NULL DEFAULT 0,
    compare_from   bigint,
    compare_key    bigint,
    compare_next   bigint,
    witness_signal integer,
    witness_ns     bigint
);

CREATE TABLE leitstand.signals (
    id      integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station integer NOT NULL REFERENCES leitstand.stations ON DELETE CASCADE,
    key     bigint NOT NULL, -- its id in the station's archive
    name    text NOT NULL,
    type    text NOT NULL,
    text    text NOT NULL,
    unit    text NOT NULL,
    UNIQUE (station, key)
);

-- It has no unique key, since time stamps may repeat, and no foreign key, which would slow COPY.
CREATE TABLE leitstand.samples (
    time        timestamptz NOT NULL,
    time_ns     bigint NOT NULL,
    signal      integer NOT NULL,
    quality     smallint NOT NULL, -- 0 good, 1 manual, 2 uncertain, 3 bad
    reason      smallint NOT NULL,
    value_float double precision,
    value_int   bigint,
    value_bool  boolean,
    value_text  text,
    value_array double precision[],
    value_bytes bytea -- the exact UTF-8 of a text that has a NUL
);
CREATE INDEX ON leitstand.samples (signal, time);

CREATE TABLE leitstand.journal (
    station   integer NOT NULL,
    id        bigint NOT NULL,
    time      timestamptz NOT NULL,
    time_ns   bigint NOT NULL,
    source    text NOT NULL,
    condition text NOT NULL,
    event     text NOT NULL,
    value     text NOT NULL,
    user_name text NOT NULL,
    text      text NOT NULL,
    threshold text NOT NULL,
    priority  smallint,
    PRIMARY KEY (station, id)
);
CREATE INDEX ON leitstand.journal (time);

CREATE TABLE leitstand.entries (
    station     integer NOT NULL,
    id          bigint NOT NULL, -- later ones lie on top
    signal      integer NOT NULL,
    time        timestamptz NOT NULL,
    time_ns     bigint NOT NULL,
    until       timestamptz,
    until_ns    bigint,
    entered     timestamptz NOT NULL,
    entered_ns  bigint NOT NULL,
    kind        text NOT NULL, -- bool, int, float or text; or bad, or original
    user_name   text NOT NULL,
    reason      text NOT NULL,
    value_float double precision,
    value_int   bigint,
    value_bool  boolean,
    value_text  text,
    value_array double precision[],
    value_bytes bytea,
    PRIMARY KEY (station, id)
);

CREATE VIEW leitstand.history AS
    SELECT stations.name AS station, signals.name AS signal, time, time_ns,
           (ARRAY['good', 'manual', 'uncertain', 'bad'])[quality + 1] AS quality, reason,
           coalesce(value_float, value_int, value_bool::integer) AS value,
           value_float, value_int, value_bool, value_text, value_array, value_bytes
    FROM leitstand.samples
    JOIN leitstand.signals ON signals.id = samples.signal
    JOIN leitstand.stations ON stations.id = signals.station;
