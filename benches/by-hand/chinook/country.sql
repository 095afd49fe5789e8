SELECT first_name || ' ' || last_name FROM customer WHERE country = 'Czech Republic'
UNION ALL SELECT first_name || ' ' || last_name FROM employee WHERE country = 'Czech Republic'
