SELECT 'http://example.org/artist/' || artist_id, name FROM artist WHERE name IS NOT NULL
UNION ALL SELECT 'http://example.org/employee/' || employee_id, first_name || ' ' || last_name FROM employee
UNION ALL SELECT 'http://example.org/customer/' || customer_id, first_name || ' ' || last_name FROM customer
