SELECT 'http://example.org/employee/' || employee_id FROM employee WHERE reports_to IN (2, 5)
UNION ALL SELECT 'http://example.org/customer/' || customer_id FROM customer WHERE support_rep_id IN (2, 5)
