SELECT v.* FROM track, LATERAL (VALUES
  ('http://example.org/title', name), ('http://example.org/label', name), ('http://example.org/composer', composer),
  ('http://example.org/onAlbum', 'http://example.org/album/' || album_id),
  ('http://example.org/genre', 'http://example.org/genre/' || genre_id),
  ('http://example.org/milliseconds', milliseconds::text), ('http://example.org/price', unit_price::text),
  ('type', CASE WHEN media_type_id = 3 THEN 'http://example.org/Video' END),
  ('type', CASE WHEN media_type_id = 3 OR album_id IS NOT NULL THEN 'http://example.org/Track' END),
  ('type', CASE WHEN media_type_id = 3 OR album_id IS NOT NULL THEN 'http://example.org/Work' END)) v (p, o)
WHERE track_id = 63 AND o IS NOT NULL
