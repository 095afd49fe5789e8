SELECT (SELECT count(*) FROM album) + (SELECT count(*) FROM track WHERE album_id IS NOT NULL OR media_type_id = 3)
