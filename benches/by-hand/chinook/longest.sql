SELECT name, milliseconds FROM track WHERE media_type_id = 3 ORDER BY milliseconds DESC LIMIT 5 OFFSET 2
