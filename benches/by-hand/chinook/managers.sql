SELECT first_name || ' ' || last_name FROM employee WHERE employee_id IN (SELECT reports_to FROM employee)
